"""Kill a paid run with SIGKILL at random moments, and check that each resumes as if it had never stopped.

    python -m benchmarks.crashes [--kills 50] [--seed 1]

The model is a loopback server, and PostgreSQL a temporary one. A moment falls anywhere from the making of
the folder to the writing of the transcript. Every third kill waits from its moment for the next checkpoint,
and leaves that half written. Checkpoints are made every third year, so that these short runs have several.
"""

import argparse
import multiprocessing
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import hybrid
from hybrid.files import DRAFT
from hybrid.orchestrator import loop
from hybrid.store.checkpoints import FOLDER
from hybrid.store.folder import Folder
from hybrid.store.journal import SqlJournal
from tests.support.postgres import Postgres
from tests.support.runs import served, small, transcript_of, views
from tests.support.server import Server

CONCURRENCY = 4


@dataclass(frozen=True)
class Kill:
    stage: str
    paid_twice: int
    #: The requests for which money was set aside when the process died.
    in_flight: int
    same: bool

    @property
    def is_safe(self) -> bool:
        return self.same and 0 <= self.paid_twice <= self.in_flight <= CONCURRENCY


def kills(folder: Path, db: str | None, count: int, seed: int, years: int = 12) -> Iterator[Kill]:
    with Server(latency=0.005, jitter=0.01) as server:
        scenario = small(served(server) | {"llm.concurrency": CONCURRENCY}, years=years)
        hybrid.run(small(served(server), years=1))
        started = time.monotonic()
        clean = hybrid.run(scenario, folder / "clean", db=db)
        seconds, chance = time.monotonic() - started, random.Random(seed)
        expected = views(folder / "clean", db), transcript_of(folder / "clean")
        for number in range(count):
            # One moment from each of `count` equal stretches, so that the start and the end are met too.
            moment, tries = (number + chance.random()) / count * seconds, 0
            while True:
                out, before = folder / f"kill-{number}-{tries}", server.delivered
                if _killed(scenario, out, db, moment * 0.93**tries, number % 3 == 1):
                    break
                tries += 1
            while server.connections:
                time.sleep(0.01)
            stage, in_flight = _found(out, db)
            result = hybrid.run(scenario, out, db=db) if stage == "creating" else hybrid.resume(out, db=db)
            same = result.digest == clean.digest and (views(out, db), transcript_of(out)) == expected
            yield Kill(stage, server.delivered - before - int(clean.llm["calls"]), in_flight, same)


def _killed(
    scenario: hybrid.Scenario, out: Path, db: str | None, seconds: float, in_checkpoint: bool
) -> bool:
    context = multiprocessing.get_context("forkserver")
    # Otherwise most moments would fall on the loading of libraries.
    context.set_forkserver_preload(["tests.support.warm"])
    ready, signaller = context.Pipe(duplex=False)
    victim = context.Process(target=_victim, args=(scenario, out, db, signaller, seconds, in_checkpoint))
    victim.start()
    signaller.close()
    ready.recv()
    victim.join(None if in_checkpoint else seconds)
    victim.kill()
    victim.join()
    return victim.exitcode == -signal.SIGKILL


def _victim(
    scenario: hybrid.Scenario,
    out: Path,
    db: str | None,
    signaller: Connection,
    seconds: float,
    in_checkpoint: bool,
) -> None:
    def die_while_writing(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "os.rename" and FOLDER in Path(arguments[0]).parts and time.monotonic() > moment:
            os.truncate(arguments[0], random.randrange(Path(arguments[0]).stat().st_size))
            os.kill(os.getpid(), signal.SIGKILL)

    import_module("tests.support.warm")
    loop.EVERY, moment = 3, time.monotonic() + seconds
    if in_checkpoint:
        sys.addaudithook(die_while_writing)
    signaller.send(True)
    hybrid.run(scenario, out, db=db)


def _found(out: Path, db: str | None) -> tuple[str, int]:
    folder = Folder(out, db)
    if not folder.holds_run:
        return "creating", 0
    with closing(folder.connect(write=True)) as database:
        in_flight = len(SqlJournal(database).reservations())
    if any((out / FOLDER).glob(f"*{DRAFT}")):
        return "writing a checkpoint", in_flight
    with hybrid.open_run(out, db=db) as run:
        result = run.result()
    return "stopping" if result.status == "finished" else "living" if result.digest else "founding", in_flight


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    options, unsafe = parser.parse_args(), 0
    with Postgres() as postgres:
        for name, db in (("SQLite", None), ("PostgreSQL", postgres.url())):
            with tempfile.TemporaryDirectory() as scratch:
                done = list(kills(Path(scratch), db, options.kills, options.seed))
            unsafe += sum(not kill.is_safe for kill in done)
            same = sum(kill.same for kill in done)
            print(f"{name}: {same} of {len(done)} resumed to the same digest, views and transcript")
            print(f"  killed while {dict(Counter(kill.stage for kill in done))}")
            twice, flying = sum(kill.paid_twice for kill in done), sum(kill.in_flight for kill in done)
            print(f"  {twice} calls paid twice, of {flying} in flight", flush=True)
    raise SystemExit(f"{unsafe} kills were not safe" if unsafe else 0)


if __name__ == "__main__":
    main()
