"""Giving a stored run today's templates, memory profiles, phrases and scripted lines.

The user's own files stay, and so do cultures and weights, which shaped the run's names and its crowd.
"""

from xxhash import xxh3_64_hexdigest

from hybrid.scenario.files import read_text
from hybrid.scenario.materials import MIND_FOLDERS, OWN_PROMPTS, Materials, mind_files
from hybrid.scenario.personas import Personas

#: The first release did not list a user's templates. They are those with none of the hashes of its own.
_FIRST_TEMPLATES = """
    067e7bcf89aa5c59 1040532df7b6c3aa 1d7be5312c94b905 1ed6e0f87dfffdfe 2e4916a864421cb0 405673ae8bbbf25b
    70c6a904b98ff5ab 90f8662b4595e1e0 9cb5623d87396702 a87b5f5fc13dd431 b20809281b4abd03 bb6a5106982ea51d
    bc1da3bb3a139cb0 c93daf847651068d daf2a47e2ecbd2b2 fcc04cfd56758f4c ff25b8b2440fdbfe
"""


def updated(stored: Materials, settings: Personas, year: int) -> Materials:
    """What is replaced is kept under earlier/, by the first `year` in which it is no longer used."""
    own = _own_templates(stored) if settings.prompts else []
    today = {name: read_text(path) for name, path in mind_files().items() if name not in own}
    texts = dict(stored)
    for name, text in stored.items():
        # A user's template may include a bundled one that has since gone.
        needed = name in own or (own and name.startswith("prompts/") and name not in today)
        if name.startswith(MIND_FOLDERS) and today.get(name) != text and not needed:
            texts.setdefault(f"earlier/{year}/{name}", texts.pop(name))
    return Materials(texts | today | ({OWN_PROMPTS: "\n".join(own)} if own else {}))


def _own_templates(stored: Materials) -> list[str]:
    if OWN_PROMPTS in stored:
        return stored[OWN_PROMPTS].split("\n")
    templates = stored.under("prompts").items()
    return [
        f"prompts/{name}" for name, it in templates if xxh3_64_hexdigest(it.encode()) not in _FIRST_TEMPLATES
    ]
