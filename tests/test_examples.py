"""The programs in examples/ run, and show what they say."""

import re
import runpy
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[1] / "examples"


def numbers(name, capsys):
    runpy.run_path(str(EXAMPLES / f"{name}.py"))
    return [
        [float(it) for it in re.findall(r"[-+]?\d+\.?\d*", line)]
        for line in capsys.readouterr().out.splitlines()
    ]


def test_the_measure(capsys):
    (before, after), (_, low, high) = numbers("own_measure", capsys)
    assert 50 < before < 100
    assert low < after - before < high


def test_the_policy(capsys):
    (usual,), (consenting,) = numbers("own_policy", capsys)
    assert consenting > 1.5 * usual > 0


def test_the_model(capsys):
    (calls, fallbacks), (differed,) = numbers("own_model", capsys)
    assert (calls > 50, fallbacks, differed > 0) == (True, 0, True)


def test_the_sweep(capsys):
    least, _, most = numbers("sweep", capsys)
    assert most[1] > max(least[1], 0)
