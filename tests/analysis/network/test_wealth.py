import numpy as np
import pytest

import hybrid
from hybrid.analysis.network.life_records import BOND, LIFE, PAYMENT, LifeRecords
from hybrid.analysis.network.wealth import flows
from hybrid.world.records import SPOUSE, Ending
from tests.support.runs import query


def test_an_estate_is_followed_through_three_generations():
    # Sex, born, died, mother, father and tier: a couple, their daughter, her husband, and their son.
    lives = [(0, 0, 0, 0, 0, 0), (1, -80, 1, 0, 0, 0), (0, -78, 2, 0, 0, 1), (0, -50, 3, 2, 1, 2)]
    lives += [(1, -50, 9, 0, 0, 1), (1, -20, 4, 3, 4, 0)]
    # He leaves 100. His widow spends 10 of her 40, the daughter adds 110 to her 90, the son has no heir.
    paid = [
        (1, 1, 2, 0, 40),
        (1, 1, 3, 0, 60),
        (2, 2, 3, 0, 30),
        (2, 4, 3, 1, 7),
        (3, 3, 5, 0, 200),
        (4, 5, 0, 2, 50),
    ]
    found = flows(LifeRecords(4, np.array(lives, LIFE), np.zeros(1, BOND), np.array(paid, PAYMENT)))
    assert found["by_kind"] == {"inheritance": 330, "division": 7, "unclaimed": 50}
    assert found["by_generation"] == [[40, 90, 0], [0, 0, 200], [0, 0, 0]]
    assert (found["to_children"], found["out_of_lineage"]) == (290 / 330, 270 / 330)
    traced = {
        (number, first, taker): dollars
        for number, passage in enumerate(found["traced"], 1)
        for first, row in passage.items()
        for taker, dollars in row.items()
        if dollars
    }
    assert traced == pytest.approx(
        {(1, "A", "B"): 40, (1, "A", "C"): 60, (2, "A", "C"): 30}
        | {(1, "C", "A"): 110, (2, "A", "A"): 60, (3, "A", "A"): 30}
        | {(2, "C", "state"): 27.5, (3, "A", "state"): 22.5}
    )
    first = found["lineages"][0]
    assert [first[key] for key in ("founder", "people", "bequeathed", "kept", "received")] == [
        1,
        2,
        300,
        60,
        30,
    ]


def test_heirs_are_children_partners_or_other_kin():
    # A man leaves 50 to his widow and 30 to their son. The son leaves 20 to an aunt.
    lives = [(0, 0, 0, 0, 0, 0), (1, -80, 1, 0, 0, 0), (0, -78, 9, 0, 0, 0), (1, -50, 2, 2, 1, 0)]
    lives += [(0, -75, 9, 0, 0, 0)]
    bonds = np.array([(0, 0, 0, 0, 0, 0, 0), (2, 1, SPOUSE, -55, 1, Ending.DEATH, -55)], BOND)
    paid = np.array([(1, 1, 2, 0, 50), (1, 1, 3, 0, 30), (2, 3, 4, 0, 20)], PAYMENT)
    found = flows(LifeRecords(2, np.array(lives, LIFE), bonds, paid))
    assert [found[f"to_{heirs}"] for heirs in ("partners", "children", "other_kin")] == [0.5, 0.3, 0.2]


def test_flows_between_tiers_are_those_of_the_views_and_tracing_loses_no_dollar(open_minded):
    with hybrid.open_run(open_minded) as run:
        found = flows(LifeRecords.read(run, 30))
    sql = """SELECT g.entry_tier AS giver, COALESCE(t.entry_tier, 'state') AS taker, SUM(amount) AS dollars
        FROM transfers JOIN people g ON g.id = from_id LEFT JOIN people t ON t.id = to_id GROUP BY 1, 2"""
    rows = query(open_minded, sql)
    assert [found["by_tier"][it["giver"]][it["taker"]] for it in rows] == pytest.approx(
        [it["dollars"] for it in rows]
    )
    traced = sum(sum(row.values()) for passage in found["traced"] for row in passage.values())
    assert traced == pytest.approx(found["total"] - found["by_kind"]["division"])
