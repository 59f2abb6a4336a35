import pytest

import hybrid
from hybrid.scenario.files import bundled
from tests.support.runs import one


@pytest.mark.parametrize("name", sorted(it.name for it in bundled("replays").glob("*.jsonl.gz")))
def test_a_bundled_transcript_replays_exactly_and_is_labelled(tmp_path, name):
    result = hybrid.replay(bundled("replays") / name, tmp_path / "run", strict=True)
    assert (result.status, result.simulated, result.llm["live_calls"]) == ("finished", True, 0)
    assert "no evidence about people" in result.settings["llm"]["label"]
    assert one(tmp_path / "run", "SELECT COUNT(*) FROM utterances WHERE source = 'model'") > 0
