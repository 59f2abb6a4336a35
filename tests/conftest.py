import gc
import os
import re
import signal

import pytest
from hypothesis import settings

import hybrid
from tests.support.runs import small

os.environ["LITELLM_OFFLINE_MODE"] = "true"
os.environ["HF_HUB_OFFLINE"] = "1"

# As the command line does. With every SDK and JAX loaded, a full collection takes half a second.
gc.set_threshold(200_000)

# A shell starts a background job with Ctrl-C ignored, and the tests that press it would wait in vain.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def nothing_given_before(tmp_path_factory):
    """A developer's own keys, addresses and trusted folders must never reach a test."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        for name in list(os.environ):
            if re.fullmatch(r"HYBRID_.*|.*_(API_KEY|BASE_URL|API_BASE|AUTH_TOKEN)", name):
                patch.delenv(name)
        yield


@pytest.fixture(scope="session")
def recorded(tmp_path_factory):
    """A scripted run that no test may change."""
    path = tmp_path_factory.mktemp("recorded") / "run"
    hybrid.run(small(years=8), path)
    return path
