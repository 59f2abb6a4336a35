"""An edit is caught even if its seal is made again, and even if today's code did not compose the run."""

import gzip
import json

import pytest

from tests.support.release import transcript
from tests.support.runs import cli, records, write_records

pytestmark = pytest.mark.slow


@pytest.fixture(params=["released", "of another version", "of this version"])
def entries(request, recorded):
    if request.param == "released":
        return [
            json.loads(line) for line in gzip.decompress(transcript("showcase").read_bytes()).splitlines()
        ]
    found = records(recorded)
    if request.param == "of another version":
        found[1]["composed_by"] = "0.0.1+0"
    return found


def first(entries, kind, /, **fields):
    return next(
        it
        for it in entries
        if it.get("type") == kind and it["year"] >= 3 and it.get("place", 1) and fields.items() <= it.items()
    )


def call_at(entries, entry):
    return first(entries, "call", place=entry["place"], final=True)


def with_reply(call, **fields):
    call["reply"] = json.dumps(json.loads(call["reply"]) | fields)
    return call


def choice(entries):
    entry = first(entries, "decision", kind="search", choice="look")
    entry["choice"] = "stay_home"
    return entry


def choice_with_its_reply(entries):
    entry = choice(entries)
    return with_reply(call_at(entries, entry), choice="stay_home")


def negotiated_choice(entries):
    entry = first(entries, "decision", kind="maintain", choice="repair")
    entry["choice"] = "leave"
    return entry


def shadow_choice(entries):
    entry = first(entries, "decision", kind="search", shadow_choice="look")
    entry["shadow_choice"] = "stay_home"
    return entry


def replied_speech(entries):
    return with_reply(call_at(entries, first(entries, "utterance")), speech="Forged.")


def replied_move(entries):
    return with_reply(call_at(entries, first(entries, "utterance", move="accept")), move="refuse")


def field_of(kind, field, value, /, **fields):
    def change(entries):
        entry = first(entries, kind, **fields)
        entry[field] = value
        return entry

    change.__name__ = f"{kind}_{field}"
    return change


def figure(entries):
    entry = first(entries, "year")
    entry["figures"]["births"] += 1
    return entry


def blanked_figure(entries):
    entry = first(entries, "year")
    entry["figures"]["wellbeing"] = None
    return entry


FORGERIES = [
    *(choice, choice_with_its_reply, negotiated_choice, shadow_choice, replied_speech, replied_move),
    *(figure, blanked_figure),
    field_of("utterance", "text", "Forged."),
    field_of("utterance", "move", "leave", move="accept"),
    field_of("utterance", "terms", {"evenings": 7, "exclusive": True, "children": False}, move="propose"),
    field_of("utterance", "source", "fallback"),
    field_of("decision", "reason", "Forged."),
    field_of("thought", "reasoning", "Forged."),
    field_of("thought", "feelings", ["forged"]),
    field_of("memory", "text", "Forged.", kind="reflection"),
]


@pytest.mark.parametrize("forge", FORGERIES, ids=lambda it: it.__name__)
def test_a_forgery_exits_4_and_names_its_year(entries, forge, tmp_path):
    year = forge(entries)["year"]
    done = cli("replay", write_records(tmp_path / "t", entries, reseal=True), "--out", tmp_path / "again")
    assert (done.code, f"Year {year}" in done.err) == (4, True), done.err
    assert not (tmp_path / "again").exists()


@pytest.mark.parametrize("change", [{"choice": "signal"}, {"who": 10**6}, {"choice": "forged"}])
def test_a_forged_answer_exits_4_whichever_version_made_it(recorded, tmp_path, change):
    entries = records(recorded)
    entries[1]["composed_by"] = "0.0.1+0"
    year, answer = next(
        (it["year"], given)
        for it in entries
        for given in it.get("given", ())
        if given["kind"] == "search" and given["choice"] != "signal"
    )
    answer |= change
    done = cli("replay", write_records(tmp_path / "t", entries, reseal=True), "--out", tmp_path / "again")
    assert (done.code, f"Year {year}" in done.err) == (4, True), done.err


def test_a_line_with_no_call_behind_it_is_held_to_the_script_of_this_version_alone(recorded, tmp_path):
    entries = records(recorded)
    line = next(it for it in entries if it.get("type") == "utterance" and not it["place"] and it["year"] > 2)
    line["text"] = "Forged."
    path = write_records(tmp_path / "t", entries, reseal=True)
    done = cli("replay", path, "--out", tmp_path / "again")
    assert (done.code, f"Year {line['year']}" in done.err) == (4, True)
    entries[1]["composed_by"] = "0.0.1+0"
    done = cli("replay", write_records(path, entries, reseal=True), "--out", tmp_path / "again")
    assert f"seals, replies and world in 8 years; requests in {line['year'] - 1}," in " ".join(
        done.out.split()
    )


def test_the_edition_in_the_unsealed_first_line_cannot_be_changed(entries, tmp_path):
    entries[0]["dynamics"] = 2 if entries[0]["dynamics"] == 1 else 1
    done = cli("replay", write_records(tmp_path / "t", entries, reseal=True), "--out", tmp_path / "again")
    assert (done.code, "another edition" in done.err) == (4, True)
