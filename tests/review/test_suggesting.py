"""`hybrid code`, through a real SDK against the loopback server."""

import re

from hybrid.review.coding.records import Mark, Rating
from tests.support.review import reviewing
from tests.support.runs import MODELS, cli
from tests.support.server import Server, at_random, decline


def coder(code):
    """Codes the first words of the first passage, and invents a second quotation."""

    def behave(asked):
        key, words = re.search(r"^\[(\w+)\] [^:]+: (\S+ \S+)", asked.user, re.MULTILINE).groups()
        quotes = [{"passage": key, "quote": quote, "code": code} for quote in (words, "never said")]
        return at_random(asked) | {"codes": quotes}

    return behave


def code(path, server, *more):
    return cli("code", path, "--model", MODELS["openai"], "--base-url", server.url(), "--json", *more)


def test_a_model_s_labels_are_marked_kept_apart_and_paid_for_once(copy):
    path = copy("sps")
    with Server(behaviour=coder("money")) as server:
        done, again = (code(path, server, "--only", "sample=5").json for _ in range(2))
    assert [done[key] for key in ("label", "entries", "suggestions", "misquoted")] == [
        "model-labelled",
        5,
        5,
        5,
    ]
    assert (done["llm"]["live_calls"], again["llm"]["live_calls"], server.received) == (5, 0, 5)
    assert not any(re.search("sps|monogamy|tier", asked.system + asked.user) for asked in server.requests)
    with reviewing(path) as opened:
        reader, codings = opened.named("Ada"), opened.corpus.codings
        ratings, marks = codings.standing(Rating), codings.standing(Mark)
        assert done["mean_consistency"] == sum(it.score for it in ratings) / len(ratings)
        assert {(it.by, it.by_model) for it in (*marks, *ratings)} == {(MODELS["openai"], True)}
        assert reader.page("/search", code="any").results == []
        assert len(reader.page("/search", suggested="money").results) == 5
        assert "Nobody has coded" in reader.page("/counts").words
        address, first = f"{reader.run}/entries/{marks[0].entry}", marks[0]
        assert "Model-labelled" in reader.page(address).words
        where = first.model_dump(include={"code", "passage", "start", "end"})
        reader.post(f"{address}/marks", suggestion=first.id, **where)
        assert [it.adopted_from for it in codings.marks(by_model=False)] == [MODELS["openai"]]


def test_a_new_codebook_replaces_the_suggestions_and_a_refusal_is_no_reading(copy, tmp_path):
    path = copy("sps")
    (tmp_path / "more.csv").write_text("name\nfear\n")
    with Server(behaviour=coder("money")) as server:
        code(path, server, "--only", "sample=3")
        server.behaviour = coder("fear")
        code(path, server, "--only", "sample=3", "--codebook", tmp_path / "more.csv")
        server.behaviour = decline
        assert code(path, server, "--only", "sample=4").json["unusable"] == 1
    with reviewing(path) as reader:
        assert [len(reader.page("/search", suggested=it).results) for it in ("money", "fear")] == [0, 3]
        assert [len(keys) for keys in reader.corpus.codings.read_by().values()] == [3]


def test_the_budget_pauses_it_and_the_run_s_own_model_is_never_called_unasked(copy):
    path = copy("nasty")
    assert cli("code", path, "--json").json["llm"]["live_calls"] == 0
    with Server() as server:
        assert code(path, server, "--budget", 0.001).code == 3
        paid = server.received
        done = code(path, server).json
    assert 0 < paid == done["entries"] - done["llm"]["live_calls"]


def test_a_budget_given_with_set_is_kept_to(copy):
    with Server() as server:
        assert code(copy("sps"), server, "--set", "llm.budget_usd=0").code == 3
    assert server.received == 0


def test_the_same_suggestions_again_add_no_record(copy):
    path, sizes = copy("sps"), []
    for _ in range(2):
        assert cli("code", path, "--json").json["suggestions"] > 0
        with reviewing(path) as reader:
            sizes.append(len(reader.corpus.codings.history))
    assert sizes[0] == sizes[1]
