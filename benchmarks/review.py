"""How fast the review app answers, with both laws open and every conversation coded twice.

python -m benchmarks.review [--agents N]
"""

import argparse
import random
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from time import perf_counter

import httpx
import numpy as np

import hybrid
from hybrid.review.coding import editing
from hybrid.review.corpus.catalog import open_runs

TARGET_MS, ROUNDS = 200, 60
FLOOR = "a static file"
QUERIES = ("jealous", "a", '"I will not"', "money OR rent -child", "promise evenings", "嫉妬", "zebra")


def code_everything(corpora, rng):
    for corpus in corpora:
        codes, talks = corpus.codings.codes(), corpus.index.by_kind["conversation"]
        corpus.codings.write(
            *(
                editing.mark(
                    corpus, coder, talk.key, rng.choice(codes).id, passage=it.key, start=0, end=len(it.text)
                )
                for talk in talks
                for coder in ("first", "second")
                for it in rng.choices(talk.passages, k=2)
            )
        )


def addresses(corpora, rng):
    first, second = corpora
    run, personas = f"/runs/{first.key}", list(first.index.personas)
    talks, memories = first.index.by_kind["conversation"], first.index.by_kind["memory"]
    founders = [it for it in personas if first.index.person(it).birth_year <= 0]
    for number in range(ROUNDS):
        talk, words = rng.choice(talks), rng.choice(QUERIES)
        asked = next(turn.number for turn in talk.turns if turn.place)
        yield from {
            FLOOR: "/static/icon.svg",
            "overview": run,
            "search": f"/search?q={words}&kind={rng.choice(['conversation', 'decision', 'memory'])}",
            "search with filters": f"/search?q={words}&tier=B&first=10&jealousy=0.05&code=money&person=an",
            "sample": f"/search?sample=50&seed={number}&by=law,topic,tier",
            "conversation": f"{run}/entries/{talk.key}?q=a",
            "prompt": f"{run}/entries/{talk.key}/calls/{asked}",
            "memory": f"{run}/entries/{rng.choice(memories).key}",
            "people": f"{run}/people",
            "a persona's life": f"{run}/people/{rng.choice(personas)}",
            "a life in the crowd": f"{run}/people/{rng.randint(1, first.settings['agents'])}",
            "list of twins": "/twins",
            "twin lives": f"{run}/people/{rng.choice(founders)}/twin/{second.key}",
            "codebook": "/codebook",
            "counts": "/counts?by=law and tier",
            "agreement": "/agreement",
        }.items()


def measure(paths, wanted):
    command = [sys.executable, "-m", "hybrid", "review", *map(str, paths), "--port", "0"]
    times, began = defaultdict(list), perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            home = re.search(r"http://\S+", server.stdout.readline())[0]
            print(f"Ready in {perf_counter() - began:.1f} s")
            with httpx.Client(base_url=home, trust_env=False, timeout=60) as client:
                for name, address in wanted:
                    began = perf_counter()
                    client.get(address).raise_for_status()
                    times[name].append(1000 * (perf_counter() - began))
        finally:
            server.terminate()
    return times


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--agents", type=int, default=10_000)
    rng, agents = random.Random(1), parser.parse_args().agents
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, law) for law in ("sps", "monogamy")]
        for path in paths:
            hybrid.run(hybrid.Scenario.load(path.name, agents=agents), path)
        with open_runs(paths) as corpora:
            code_everything(corpora, rng)
            wanted = list(addresses(corpora, rng))
            entries = sum(len(corpus.index.entries) for corpus in corpora)
            marks = sum(len(corpus.codings.marks(by_model=False)) for corpus in corpora)
        print(f"{entries:,} entries and {marks:,} codings")
        times = measure(paths, wanted)
    times["all pages"] = [each for name, some in times.items() if name != FLOOR for each in some]
    print(f"{'':22}{'median':>10}{'95th':>10}{'95th/target':>14}")
    for name, some in times.items():
        median, high = np.percentile(some, [50, 95])
        print(f"{name:22}{median:7.1f} ms{high:7.1f} ms{high / TARGET_MS:14.2f}")


if __name__ == "__main__":
    main()
