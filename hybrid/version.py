"""Which hybrid this is."""

from functools import cache
from importlib.metadata import version
from pathlib import Path

from xxhash import xxh3_64

#: These too have a say in what a request holds.
_LIBRARIES = ("jinja2", "pydantic", "snowballstemmer")


@cache
def fingerprint() -> str:
    """The version and a hash of the source. Installations that share it compose the same requests."""
    digest = xxh3_64(" ".join(map(version, _LIBRARIES)).encode())
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return f"{version('hybrid')}+{digest.hexdigest()}"
