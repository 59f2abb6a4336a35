import os
import signal

import pytest
from hypothesis import settings

os.environ["LITELLM_OFFLINE_MODE"] = "true"
os.environ["HF_HUB_OFFLINE"] = "1"

# A shell starts a background job with Ctrl-C ignored, and the tests that press it would wait in vain.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def nothing_given_before(tmp_path_factory):
    """What the tests give is remembered apart from what the developer has."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        for name in ("HYBRID_TRUST", "HYBRID_ENCODING"):
            patch.delenv(name, raising=False)
        yield


@pytest.fixture(autouse=True)
def no_real_provider(monkeypatch):
    """A developer's own keys and addresses must never reach a test."""
    for name in list(os.environ):
        if name.endswith(("_API_KEY", "_BASE_URL", "_API_BASE", "_AUTH_TOKEN")):
            monkeypatch.delenv(name)
