import pytest
from tenacity import wait_fixed

from hybrid.llm import connection
from hybrid.llm.journal import MemoryJournal
from tests.support.server import Server


@pytest.fixture
def server():
    with Server() as running:
        yield running


@pytest.fixture
def journal():
    return MemoryJournal()


@pytest.fixture(autouse=True)
def short_backoff(monkeypatch):
    monkeypatch.setattr(connection, "_BACKOFF", wait_fixed(0.005))
