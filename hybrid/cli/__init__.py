"""The command line. Each command imports what it needs when it runs, so that --help is quick."""

import atexit
import gc
import sys
from collections.abc import Sequence

from hybrid.errors import HybridError, InputError


def main(arguments: Sequence[str] | None = None) -> None:
    """Without `arguments`, the process is the command's own."""
    if arguments is None:
        _collect_less()
    from hybrid.cli.app import make_app
    from hybrid.cli.notes import showing_notes
    from hybrid.cli.terminal import complain
    from hybrid.user_folders import settle_matplotlib

    settle_matplotlib()
    app = make_app(*(sys.argv[1:] if arguments is None else arguments)[:1])
    try:
        with showing_notes():
            app(arguments, prog_name="hybrid")
    except HybridError as error:
        complain(error)
        sys.exit(error.exit_code)
    except OSError as error:
        if error.filename is None:
            raise
        complain(
            InputError(f"{error.filename}: cannot be used ({error.strerror}). Check the path and its rights.")
        )
        sys.exit(InputError.exit_code)


def _collect_less() -> None:
    """Imports and personas make many objects and few cycles, and at exit none needs to be found."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
