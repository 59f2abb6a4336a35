"""What personas cost and do at the paper's scale: 10,000 people, 100 personas, 100 years.

    python -m benchmarks.personas            all parts
    python -m benchmarks.personas scale      topics, tokens, repeats, CPU time and disk, scripted
    python -m benchmarks.personas rates      how scripted personas live, beside the crowd
    python -m benchmarks.personas wait       the wait for a loopback model at 200 ms and 64 connections

It exits with 1 if a target is missed. Tokens are counted as four bytes each, the schema included.
"""

import argparse
import math
import re
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

import numpy as np

import hybrid
from benchmarks import loopback
from hybrid.minds.negotiation.scenes import TOPICS
from hybrid.world.records import ADULT_AGE, FEMALE, NO_BREAKUP, Event
from tests.support.driver import Play, played, scenario_of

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


def live_it(play: Play) -> tuple[float, float]:
    """The CPU seconds that a run takes, and the mean age of its adults over all its years."""
    started = time.process_time()
    ages = [play.live().world.year - play.world.people["born"] for _ in range(play.scenario.years)]
    seconds, every = time.process_time() - started, np.concatenate(ages)
    return seconds, every[every >= ADULT_AGE].mean()


def scale(seed: int) -> bool:
    met = []
    played(years=5)  # Compile the kernels and the templates.
    for law in ("sps", "monogamy"):
        crowd, _ = live_it(Play(scenario_of(law, 10_000, 100, 0, seed=seed)))
        play = Play(scenario_of(law, 10_000, 100, 0.01, seed=seed))
        seconds, adult_age = live_it(play)
        talks, usage = play.all("conversations"), play.gateway.usage()
        lived = sum(len(story.situations) for story in play.stories[:-1])
        topics, tokens = Counter(talk.topic for talk in talks), usage["input_tokens"] / lived
        both = sum(talk.personas >= 2 for talk in talks) / len(talks)
        # Where the law allows no companion, nobody can ask for one.
        possible = [it for it in TOPICS if it != "companion" or play.scenario.law.max_companions]
        print(f"{law}: {lived} persona-years, {len(talks)} conversations, {usage['calls']} calls")
        print(f"  {', '.join(f'{topic} {topics[topic]}' for topic in TOPICS)}")
        print(f"  largest prompt {max(call.input_tokens for call in play.journal.calls)} tokens")
        print(f"  CPU {seconds:.1f} s, of which {crowd:.1f} s without personas")
        ages = [it.age for it in play.all("situations")]
        print(f"  mean age {np.mean(ages):.1f}, against {adult_age:.1f} among all adults")
        repeats(play)
        with tempfile.TemporaryDirectory() as folder:
            started = time.process_time()
            hybrid.run(play.scenario, Path(folder, "run"))
            print(f"  CPU {time.process_time() - started:.1f} s with the database and the transcript")
            size = sum(path.stat().st_size for path in Path(folder, "run").iterdir()) / 1e6
        met += [
            check("personas on both sides (at least 30%)", f"{both:.0%}", both >= 0.3),
            check("every topic that the law allows", f"{len(topics)}", all(topics[it] for it in possible)),
            check("input tokens a persona-year (at most 2,500)", f"{tokens:,.0f}", tokens <= 2500),
            check("on disk (at most 150 MB)", f"{size:.0f} MB", size <= 150),
        ]
    return all(met)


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
        play = Play(scenario_of(law, 4000, 30, 0.33, seed=seed))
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
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    results = [run(arguments.seed) for name, run in parts.items() if arguments.part in (None, name)]
    sys.exit(0 if all(results) else 1)
