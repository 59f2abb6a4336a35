"""Folders that really cannot be written, even when the tests run as root."""

import ctypes
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

_CAPABILITIES_VERSION = 0x20080522
_IGNORES_FILE_MODES = 0b110  # CAP_DAC_OVERRIDE and CAP_DAC_READ_SEARCH


def heed_file_modes():
    """From now on, in this thread and those that it starts. Linux keeps capabilities by thread."""
    if os.geteuid() == 0:
        if sys.platform != "linux":
            pytest.skip("root ignores file modes")
        libc, header = ctypes.CDLL(None), (ctypes.c_uint32 * 2)(_CAPABILITIES_VERSION, 0)
        sets = (ctypes.c_uint32 * 6)()
        assert libc.capget(header, sets) == 0
        sets[:3] = [each & ~_IGNORES_FILE_MODES for each in sets[:3]]
        assert libc.capset(header, sets) == 0


def unprivileged(function, *arguments):
    with ThreadPoolExecutor(1, initializer=heed_file_modes) as thread:
        return thread.submit(function, *arguments).result()


@contextmanager
def read_only(folder):
    modes = {path: path.stat().st_mode for path in (folder, *folder.rglob("*"))}
    for path, mode in modes.items():
        path.chmod(mode & ~0o222)
    try:
        with pytest.raises(PermissionError):
            unprivileged((folder / "probe").touch)
        yield folder
    finally:
        for path, mode in modes.items():
            path.chmod(mode)
