"""Nothing that a release offered to users' programs is ever taken away."""

from pathlib import Path

from tests.support.surface import surface

FIXTURES = Path(__file__).parent / "fixtures"


def test_everything_that_was_released_is_still_offered(tmp_path):
    released = {line for path in FIXTURES.glob("*/surface.txt") for line in path.read_text().splitlines()}
    assert "command run --out" in released
    assert sorted(released - set(surface(tmp_path))) == []
