"""Fresh copies of what each release stored. tests/fixtures/README.md lists them."""

import atexit
import json
import os
import shutil
import subprocess
import tarfile
import tempfile
from functools import cache
from itertools import count
from pathlib import Path

from xxhash import xxh3_64_hexdigest

import hybrid
from hybrid.scenario.files import bundled
from tests.support.postgres import PASSWORD, binaries, shared_server
from tests.support.server.behaviours import example_of

_copies = count()


def hashed(values):
    return xxh3_64_hexdigest(json.dumps(values).encode())


def answer_the_inbox(run):
    waiting = [json.loads(line) for line in (run / "inbox.jsonl").read_text("utf-8").splitlines()[1:]]
    with (run / "answers.jsonl").open("a", encoding="utf-8") as file:
        for it in waiting:
            print(json.dumps({"id": it["id"], "answer": example_of(it["schema"], it["id"])}), file=file)


class Release:
    """One folder of fixtures. `bundled` names the replays that came with it."""

    def __init__(self, folder, *bundled):
        self.folder, self.bundled = Path(__file__).parents[1] / "fixtures" / folder, bundled
        self.facts = json.loads((self.folder / "release.json").read_text())
        self.stored = sorted(self.facts["runs"].keys() - set(bundled))
        self.archive = cache(self._unpack)

    def _unpack(self):
        """No test may change it. The marks of what its user had given become this user's."""
        folder = Path(tempfile.mkdtemp(prefix="hybrid-release-"))
        atexit.register(shutil.rmtree, folder)
        with tarfile.open(self.folder / "release.tar.xz") as packed:
            packed.extractall(folder, filter="data")
        shutil.copytree(folder / "state", os.environ["XDG_STATE_HOME"], dirs_exist_ok=True)
        return folder

    def transcript(self, name):
        if name in self.bundled:
            return bundled("replays") / f"{name}.jsonl.gz"
        return self.archive() / "sqlite" / name / "transcript.jsonl.gz"

    def released(self, name, folder, db=None):
        """A run as that release left it, in `folder`. A bundled transcript is replayed into it."""
        if name in self.bundled:
            hybrid.replay(self.transcript(name), folder, strict=True, db=db)
            return folder
        kept = self.archive() / ("postgresql" if db else "sqlite")
        folder = Path(shutil.copytree(kept / name, folder))
        if db:
            schema, url = f"copy_{next(_copies)}", shared_server().url().replace(f":{PASSWORD}", "")
            dump = (kept / f"{name}.sql").read_text("utf-8").replace(f"run_{name}", schema)
            command = [binaries() / "psql", "-q", "-v", "ON_ERROR_STOP=1", db]
            subprocess.run(command, input=dump, encoding="utf-8", check=True, capture_output=True)
            (folder / "database.toml").write_text(f'version = 1\nurl = "{url}"\nschema = "{schema}"\n')
        return folder

    def rows_of(self, run, view, where=""):
        """A view's rows in the released columns, as sorted JSON."""
        rows = run.query(f"SELECT {', '.join(self.facts['columns'][view])} FROM {view} {where}")
        return sorted(json.dumps(list(row.values())) for row in rows)

    def assert_whole(self, path, name, db=None):
        expected = self.facts["runs"][name]
        with hybrid.open_run(path, db=db) as run:
            result = run.result()
            assert (result.status, result.years, result.digest, result.llm["cost_usd"]) == tuple(
                expected[key] for key in ("status", "years", "digest", "cost_usd")
            )
            for view, held in expected["views"].items():
                rows = self.rows_of(run, view)
                assert [len(rows), hashed(rows)] == held, view
            assert len(run.state(result.years)["id"]) == result.metrics["population"]

    def past(self, path, year, db=None):
        """What a run holds of its years up to this one."""
        dated = ("yearly", "events", "transfers", "decisions", "conversations", "memories", "calls")
        with hybrid.open_run(path, db=db) as run:
            return {view: self.rows_of(run, view, f"WHERE year <= {year}") for view in dated}


FIRST, SECOND = Release("v1", "showcase", "smollm2"), Release("v2", "sps")

# The first release's, by themselves.
V1, RELEASE, BUNDLED, STORED = FIRST.folder, FIRST.facts, FIRST.bundled, FIRST.stored
archive, transcript, released = FIRST.archive, FIRST.transcript, FIRST.released
assert_whole, past = FIRST.assert_whole, FIRST.past
