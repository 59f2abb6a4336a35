from collections import Counter

import numpy as np
import pytest

from hybrid.errors import InputError
from hybrid.minds.identity import load_culture
from tests.support.personas import materials_with
from tests.support.runs import written

CULTURES = ["paper", "usa", "china", "korea", "japan"]


def names_of(culture):
    return load_culture(materials_with(culture=culture)).names


@pytest.mark.parametrize("culture", CULTURES)
def test_two_women_or_two_men_rarely_share_a_given_name(culture):
    names, keys = names_of(culture), np.arange(10_000)
    for female, listed in ((True, names.female), (False, names.male)):
        given = Counter(map(names.short, names.many(keys, keys, np.full(len(keys), female))))
        assert set(given) == set(listed)
        assert sum((count / len(keys)) ** 2 for count in given.values()) < 1 / 240


@pytest.mark.parametrize(("culture", "family_at"), list(zip(CULTURES, [1, 1, 0, 0, 0], strict=True)))
def test_a_family_shares_its_name_in_the_cultures_order(culture, family_at):
    names = names_of(culture)
    (family,) = {name.split()[family_at] for name in names.many(range(20), [7] * 20, [True, False] * 10)}
    assert family in names.family


def test_a_founders_two_names_are_independent():
    keys = np.arange(2000)
    assert len(set(names_of("paper").many(keys, keys, keys < 0))) > 1900


def test_a_key_gives_one_name_however_it_is_held():
    names, keys = names_of("usa"), [1, 2**63 + 5, 2**64 - 1]
    unsigned = np.array(keys, dtype=np.uint64)
    expected = [names.one(key, key, True) for key in keys]
    for held in (keys, unsigned, unsigned.view(np.int64), unsigned.view(np.int64).tolist()):
        assert names.many(held, held, [True] * 3) == expected
    assert names.many([], [], []) == []


@pytest.mark.parametrize(
    ("name", "short"), [("Kim Min-jun", "Min-jun"), ("Ana Lima", "Ana"), ("김민준", "김민준")]
)
def test_the_short_name(name, short):
    assert names_of("korea").short(name) == short


def test_a_users_own_culture(tmp_path):
    text = 'setting = "I live in Sweden."\nplaces = ["in Umeå"]\n[names]\norder = "given_first"\n'
    text += 'female = "Åsa"\nfamily = ["Lind"]\nmale = '
    assert names_of(written(tmp_path / "se.toml", text + '"Nils"')).one(1, 2, True) == "Åsa Lind"
    with pytest.raises(InputError, match=r"se\.toml: names\.male: a name has a space"):
        names_of(written(tmp_path / "se.toml", text + '["Per Olof"]'))
