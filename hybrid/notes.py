"""Notes to the user. In Python they are logged, and the command line shows each once."""

import logging

LOG = logging.getLogger("hybrid")


def note(line: str) -> None:
    LOG.warning("%s", line)
