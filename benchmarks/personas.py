"""What personas cost and do at the paper's scale: 10,000 people, 100 personas, 100 years.

    python -m benchmarks.personas            all parts
    python -m benchmarks.personas scale      rivals, seats, calls, tokens and repeats, scripted
    python -m benchmarks.personas rates      how scripted personas live, beside the crowd
    python -m benchmarks.personas wait       the wait for a loopback model at 200 ms and 64 connections

It exits with 1 if a target is missed. Tokens are counted as four bytes each, the schema included.
"""

import argparse
import math
import re
import sys
import time
from collections import Counter
from contextlib import closing

import numpy as np

from benchmarks import loopback
from hybrid.world.records import ADULT_AGE, FEMALE, NO_BREAKUP, PENSION_AGE, Event
from tests.support.driver import Play, scenario_of

LATENCY, CONNECTIONS = 0.2, 64
RATES = (
    "unions begun, single at 18 to 49",
    "break-ups, partnered at 18 to 49",
    "births, partnered women at 18 to 44",
)
AGE_BAND = 3


def check(label: str, figure: str, met: bool) -> bool:
    print(f"  {label:<44}{figure:<34}{'met' if met else 'MISSED'}")
    return met


#: By law, the least number of conversations with a rival, and their least share.
RIVALS = {"sps": (600, 0.4), "monogamy": (300, 0.25)}


def scale(seed: int) -> bool:
    met = []
    for law, (least, share) in RIVALS.items():
        play, adults = Play(scenario_of(law, 10_000, 100, 0.01, seed=seed)), []
        for _ in range(play.scenario.years):
            people = play.live().world.people
            adults.append(people[["id", "born", "sex"]][play.world.year - people["born"] >= ADULT_AGE].copy())
        talks, calls = play.all("conversations"), play.journal.calls
        lived = sum(len(story.situations) for story in play.stories[1:])
        living = sum(year.figures["population"] for year in play.years[1:])
        about = [talk for talk in talks if talk.rival_id]
        whole = np.mean([all(line.by_persona for line in talk.utterances) for talk in about])
        born = {int(it["id"]): int(it["born"]) for some in adults for it in some}
        old = np.mean([call.place.year - born[call.place.person_id] > PENSION_AGE for call in calls])
        tokens, schemas = (
            sum(call.input_tokens for call in calls) / lived,
            len({call.schema for call in calls}),
        )
        print(f"{law}, seed {seed}: {lived} persona-years, {len(talks)} conversations, {len(calls)} calls")
        print(f"  calls: {dict(Counter(call.place.purpose for call in calls).most_common())}")
        print(f"  topics: {dict(Counter(talk.topic for talk in talks).most_common())}")
        print(f"  by speakers: {dict(sorted(Counter(len(talk.people) for talk in talks).items()))}")
        print(f"  {len(play.all('selected'))} were personas")
        repeats(play)
        age_gap, sex_gap = cohort_gaps(play, adults)
        met += [
            check(f"with a rival (at least {least})", f"{len(about)}", len(about) >= least),
            check(
                f"their share (at least {share:.0%})",
                f"{len(about) / len(talks):.0%}",
                len(about) >= share * len(talks),
            ),
            check("of those, all speakers personas (70%)", f"{whole:.0%}", whole >= 0.7),
            check(
                "personas among the living (0.8 to 1.25%)",
                f"{lived / living:.2%}",
                0.008 <= lived / living <= 0.0125,
            ),
            check(
                "cohort's age and sex, in standard errors (2)",
                f"{age_gap:+.1f}, {sex_gap:+.1f}",
                max(abs(age_gap), abs(sex_gap)) <= 2,
            ),
            check("calls for people over 65 (at most 17%)", f"{old:.1%}", old <= 0.17),
            check("input tokens a persona-year (at most 1,200)", f"{tokens:,.0f}", tokens <= 1200),
            check("schemas (at most 20)", f"{schemas}", schemas <= 20),
        ]
    return all(met)


def cohort_gaps(play: Play, adults: list[np.ndarray]) -> np.ndarray:
    """The cohort's mean age and share of men less the adults', in standard errors of one year's sample."""
    cohort, gaps = {person for person, role in play.stories[0].roles.items() if role == "cohort"}, []
    for story, everybody in zip(play.stories[1:], adults, strict=True):
        cohort |= {person for person, role in story.roles.items() if role == "cohort"}
        values = np.stack([-everybody["born"], everybody["sex"]], axis=1).astype(float)
        theirs = values[np.isin(everybody["id"], list(cohort))]
        gaps.append(
            (theirs.mean(axis=0) - values.mean(axis=0)) / (values.std(axis=0) / math.sqrt(len(theirs)))
        )
    return np.mean(gaps, axis=0)


def repeats(play: Play) -> None:
    """The share of personas' speeches and sentences that had occurred before, word for word."""
    lines = [it for talk in play.all("conversations") for it in talk.utterances if it.by_persona]
    speeches = [(it.speaker_id, it.text) for it in lines]
    thoughts = [(it.speaker_id, it.thought.reasoning) for it in lines]
    thoughts += [(it.person_id, it.reason) for it in play.all("decisions") if it.conversation_id is None]
    for name, texts in (
        ("whole speeches", speeches),
        ("spoken sentences", sentences(speeches)),
        ("private sentences", sentences(thoughts)),
    ):
        life, run = (1 - len(it) / len(texts) for it in (set(texts), {text for _, text in texts}))
        print(f"  {name} repeated: {life:.1%} within a life, {run:.0%} within the run")


def sentences(texts: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Those of at least four words."""
    return [(who, it) for who, text in texts for it in re.split(r"(?<=[.?!]) ", text) if it.count(" ") >= 3]


def rates(seed: int) -> bool:
    """A third of the people are personas here, to have enough events. Both groups live in one world."""
    for law in ("sps", "monogamy"):
        play = Play(scenario_of(law, 4000, 30, 0.33, seed=seed, personas__case_share=0))
        # By kind of event, crowd or persona, and band of age.
        events, exposure = sum(count_a_year(play) for _ in range(play.scenario.years))
        print(f"{law}: events in 100 years at risk, personas / crowd at the same ages")
        for name, (theirs, own), (their_years, own_years) in zip(RATES, events, exposure, strict=True):
            expected = (own_years * theirs / their_years.clip(1)).sum()
            figures = " / ".join(f"{100 * it / own_years.sum():.1f}" for it in (own.sum(), expected))
            print(f"  {name:<44}{figures:<16}from {own.sum()} / {theirs.sum()} events")
    return True


def count_a_year(play: Play) -> np.ndarray:
    people = play.world.people.copy()
    persona = np.isin(people["id"], [it.person_id for it in play.stories[-1].situations])
    age, paired = play.world.year - people["born"], (people["spouse"] >= 0) | (people["companions"] > 0)
    events = play.live().years[-1].events
    kinds = Event.UNION_BEGAN, Event.UNION_ENDED, Event.BIRTH
    begun, ended, born = (events[events["kind"] == kind] for kind in kinds)
    ended = ended[~np.isin(ended["detail"], NO_BREAKUP)]
    young = (age >= ADULT_AGE) & (age < 50)
    risks = young & ~paired, young & paired, young & paired & (age < 45) & (people["sex"] == FEMALE)
    actors = [begun["who"], begun["other"]], [ended["who"], ended["other"]], [born["other"]]
    counts = np.zeros((2, len(RATES), 2, 50 // AGE_BAND + 1), int)
    for kind, (risk, who) in enumerate(zip(risks, actors, strict=True)):
        for part, some in enumerate((risk & np.isin(people["id"], np.concatenate(who)), risk)):
            np.add.at(counts[part, kind], (persona[some].astype(int), age[some] // AGE_BAND), 1)
    return counts


def wait(seed: int, years: int = 10) -> bool:
    """A batch can end no sooner than its longest chain of calls, nor than its calls over the connections."""
    with loopback(LATENCY) as port:
        url = f"http://127.0.0.1:{port}/v1"
        llm = {"llm.model": "openai/gpt-6-luna", "llm.base_url": url, "llm.concurrency": CONNECTIONS}
        play = Play(scenario_of("sps", 10_000, years, 0.01, seed=seed, **llm))
        gateway, gather, waits, bounds = play.gateway, play.gateway.gather, [], []

        def timed(scenes):
            calls, rounds, started = len(play.journal.calls), gateway.rounds, time.perf_counter()
            results = gather(scenes)
            waits.append(time.perf_counter() - started)
            waves = math.ceil((len(play.journal.calls) - calls) / CONNECTIONS)
            bounds.append(LATENCY * max(gateway.rounds - rounds, waves))
            return results

        with closing(gateway):
            play.live()  # The first year imports the SDK.
            gateway.gather = timed
            play.live(years)
    waited, bound = sum(waits), sum(bounds)
    print(f"wait: {years} years of a model that answers at random")
    figure = f"{waited:.1f} s / {bound:.1f} s = {waited / bound:.2f}"
    return check("wait over its bound (at most 1.3)", figure, waited <= 1.3 * bound)


if __name__ == "__main__":
    parts = {"scale": scale, "rates": rates, "wait": wait}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", nargs="?", choices=parts)
    parser.add_argument("--seed", type=int, nargs="+", default=[1, 2, 3])
    arguments = parser.parse_args()
    results = [
        run(seed) for name, run in parts.items() if arguments.part in (None, name) for seed in arguments.seed
    ]
    sys.exit(0 if all(results) else 1)
