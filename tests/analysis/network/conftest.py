import pytest

import hybrid
from tests.support.networks import OPEN
from tests.support.studies import crowd


@pytest.fixture(scope="session")
def open_minded(tmp_path_factory):
    """A run with many companions, which no test may change."""
    path = tmp_path_factory.mktemp("network") / "run"
    hybrid.run(crowd("sps", OPEN, agents=400, years=30), path)
    return path
