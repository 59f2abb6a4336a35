import pytest

import hybrid
from tests.support.networks import OPEN, SECRETIVE
from tests.support.runs import one
from tests.support.studies import crowd


@pytest.fixture(scope="session")
def open_minded(tmp_path_factory):
    """A run with many companions and lasting secrets, which no test may change."""
    path = tmp_path_factory.mktemp("network") / "run"
    hybrid.run(crowd("sps", OPEN | SECRETIVE, agents=400, years=30), path)
    return path


@pytest.fixture(scope="session")
def secret_year(open_minded):
    """At its end a tie is secret that comes out later."""
    return one(
        open_minded, "SELECT MAX(discovered_year) - 1 FROM informal_ties WHERE discovered_year > start_year"
    )
