"""What checkpoints save and cost: a late fork's time against the whole run's, and their size on disk.

    python -m benchmarks.checkpoints [--agents 30000] [--year 97] [--repeats 3]

The run is the default one, with scripted personas. The fork changes the law, and writes its own transcript.
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

import hybrid
from hybrid.store.checkpoints import FOLDER


def size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def forked(run: Path, year: int) -> tuple[float, str | None]:
    started = time.perf_counter()
    result = hybrid.fork(run, year, run.with_name("fork"), {"law.max_companions": 1})
    seconds = time.perf_counter() - started
    shutil.rmtree(run.with_name("fork"))
    return seconds, result.digest


def main(run: Path, agents: int, year: int, repeats: int) -> None:
    hybrid.run(hybrid.Scenario.load(agents=300, years=3))
    started = time.perf_counter()
    hybrid.run(hybrid.Scenario.load(agents=agents), run)
    whole = time.perf_counter() - started
    print(f"The run of {agents:,} people: {whole:.1f} s")
    saved = size(run / FOLDER)
    print(f"Checkpoints: {saved / 1e6:.0f} MB, which adds {saved / (size(run) - saved):.0%} to its folder")
    times, digests = zip(*(forked(run, year) for _ in range(repeats)), strict=True)
    shares = ", ".join(f"{seconds / whole:.2f}" for seconds in times)
    print(f"A fork at year {year}: {min(times):.1f} s at best. As a share of the run: {shares}")
    shutil.rmtree(run / FOLDER)
    seconds, digest = forked(run, year)
    print(f"With no checkpoint: {seconds:.1f} s, {seconds / whole:.2f} of the run")
    if set(digests) != {digest}:
        raise SystemExit("The forks differ.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("--agents", 30_000), ("--year", 97), ("--repeats", 3)):
        parser.add_argument(name, type=int, default=default)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch) / "run", **vars(parser.parse_args()))
