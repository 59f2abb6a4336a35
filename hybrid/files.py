"""Writing a file whole or not at all."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from hybrid.errors import InputError, Paused

DRAFT = ".draft"


@contextmanager
def replaced(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is complete and on disk."""
    draft = path.with_name(path.name + DRAFT)
    try:
        # A link left under the draft's name would lead the writing to another file.
        draft.unlink(missing_ok=True)
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EROFS):
            raise InputError(
                f"{path} cannot be written ({error.strerror}). Choose a folder that you can write."
            ) from None
        raise Paused(f"{path} cannot be written ({error.strerror}). Free some space on its disk.") from None
    finally:
        with suppress(OSError):
            draft.unlink()
