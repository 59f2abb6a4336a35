"""A SQLite database as files on a disk, which may be read-only or incomplete."""

import os
from pathlib import Path

REMAKE = "Restore it from a copy, or make the run again from its transcript with `hybrid replay`."
#: Opens a file without locks, and so without the index that SQLite would have to make beside it.
UNSHARED = f"mode=ro&vfs={'win32' if os.name == 'nt' else 'unix'}-none"


def reading_options(path: Path) -> str:
    """The query of the URI by which to read a database, wherever it is kept."""
    if os.access(path, os.W_OK) and os.access(path.parent, os.W_OK):
        # Closing a connection that could write also clears the log away, which a read-only one leaves.
        return "mode=rw"
    if _beside(path, "-wal").exists() and _beside(path, "-shm").exists():
        return "mode=ro"  # Another user may be writing it.
    return UNSHARED if _has_log(path) else "immutable=1"


def is_cut_short(path: Path, page_size: int) -> bool:
    """SQLite notices a page that is missing, but would read the rest of a partial one as zeros."""

    def ends_within_a_page() -> bool:
        return path.stat().st_size % page_size != 0

    # A log holds pages that the file may lack. The second look is for a log that was just being emptied.
    return ends_within_a_page() and not _has_log(path) and ends_within_a_page()


def _has_log(path: Path) -> bool:
    try:
        return _beside(path, "-wal").stat().st_size > 0
    except FileNotFoundError:
        return False


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(path.name + ending)
