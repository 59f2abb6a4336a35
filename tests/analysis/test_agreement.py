"""Kappa and alpha against published examples."""

from collections import Counter

import pytest

from hybrid.analysis.agreement import alpha, kappa

#: Krippendorff (2011), Computing Krippendorff's Alpha-Reliability. A dot is a missing value.
BINARY = ["0100000010", "1110010000"]
NOMINAL = ["aabbdcccedda", "babbbccceddd"]
MISSING = ["123321412...", "1233224125.3", ".3332342251.", "12332441251."]


@pytest.mark.parametrize(("coders", "published"), [(BINARY, 0.095), (NOMINAL, 0.692), (MISSING, 0.743)])
def test_alpha_matches_krippendorff_s_examples(coders, published):
    values = sorted(set("".join(coders)) - {"."})
    units = Counter(tuple(unit.count(value) for value in values) for unit in zip(*coders, strict=True))
    assert alpha(units) == pytest.approx(published, abs=5e-4)


@pytest.mark.parametrize(
    ("cells", "published"), [((20, 5, 10, 15), 0.4), ((45, 15, 25, 15), 0.1304), ((25, 35, 5, 35), 0.2593)]
)
def test_kappa_matches_the_examples_in_wikipedia_s_article(cells, published):
    table = Counter(dict(zip(("yy", "yn", "ny", "nn"), cells, strict=True)))
    assert kappa(table) == pytest.approx(published, abs=5e-5)


def test_neither_is_defined_when_only_one_value_is_ever_given():
    assert (alpha({(0, 2): 5, (1, 0): 1}), kappa(Counter(nn=5))) == (None, None)
