"""Libraries that only some commands need."""

from importlib.util import find_spec

from hybrid.errors import InputError


def need(extra: str, *modules: str) -> None:
    if missing := [name for name in modules if find_spec(name) is None]:
        from importlib.metadata import requires

        # Naming the packages works however hybrid was installed: from a checkout, a wheel or a git URL.
        wanted = [
            it.partition(";")[0].strip() for it in requires("hybrid") or () if extra in it.partition(";")[2]
        ]
        quoted = " ".join(f'"{each}"' for each in wanted)
        raise InputError(
            f"This needs {' and '.join(missing)}, from hybrid[{extra}]. Run: pip install {quoted}"
        )
