import pytest

from tests.support.postgres import shared_server


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def db(request):
    return shared_server().url() if request.param == "postgresql" else None
