"""Small runs, and ways to look into them."""

import gzip
import io
import json
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import hybrid
from hybrid.cli import main
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.store.transcript import seal
from hybrid.store.views import VIEWS

SMALL = {"agents": 300, "years": 6, "personas.fraction": 0.08}
MODELS = {
    "openai": "openai/gpt-6-luna",
    "anthropic": "anthropic/claude-haiku-5-5",
    "litellm": "litellm/openai/gpt-6-luna",
}


def small(settings=None, preset="sps", **keys):
    return hybrid.Scenario.load(preset, SMALL | (settings or {}), **keys)


def served(server, sdk="openai"):
    return {"llm.model": MODELS[sdk], "llm.base_url": server.url(sdk)}


def flags(settings=None):
    """A small run's settings, for the command line."""
    return [f"--set={key}={json.dumps(value)}" for key, value in (SMALL | (settings or {})).items()]


@dataclass
class Done:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def cli(*arguments):
    """A command, in this process."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            main([str(each) for each in arguments])
        except SystemExit as exit_:
            return Done(exit_.code or 0, out.getvalue(), err.getvalue())
    raise AssertionError("main returned with no exit code")


def spawn(*arguments, before=""):
    """A command in a process of its own, after some Python."""
    program = f"{before}\nfrom hybrid.cli import main\nmain()"
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def finish(process):
    out, err = process.communicate(timeout=300)
    return Done(process.returncode, out, err)


def query(path, sql, db=None, **values):
    with hybrid.open_run(path, db=db) as run:
        return run.query(sql, values)


def one(path, sql, db=None, **values):
    (row,) = query(path, sql, db, **values)
    return next(iter(row.values()))


def views(path, db=None):
    """All that a user can query, in an order that owes nothing to the database."""
    with hybrid.open_run(path, db=db) as run:
        return {name: sorted(run.query(f"SELECT * FROM {name}"), key=repr) for name in VIEWS}


def transcript_of(path):
    return gzip.decompress((Path(path) / "transcript.jsonl.gz").read_bytes()).decode()


def records(path):
    return records_in(Path(path) / "transcript.jsonl.gz")


def records_in(transcript):
    return [json.loads(line) for line in gzip.decompress(transcript.read_bytes()).splitlines()]


def write_records(path, entries, *, reseal=False):
    """With `reseal`, as a forger would who has read the format."""
    if reseal:
        bare = [{key: value for key, value in entry.items() if key != "seal"} for entry in entries[1:]]
        entries = [entries[0], *(entry | {"seal": seal(entry)} for entry in bare)]
    path.write_text("".join(json.dumps(entry) + "\n" for entry in entries))
    return path


def all_bytes(folder):
    """Of every file in a folder, unpacked."""
    files = [path for path in sorted(Path(folder).rglob("*")) if path.is_file()]
    return b"".join(
        gzip.decompress(it.read_bytes()) if it.suffix == ".gz" else it.read_bytes() for it in files
    )


class Interrupt(ProgressCallback):
    def __init__(self, year):
        self.year = year

    def year_done(self, year, *_, **__):
        if year == self.year:
            raise KeyboardInterrupt


def written(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


class Notes(ProgressCallback):
    """Keeps each note with how many requests `server` had been sent by then, and the years lived again."""

    def __init__(self, server=None):
        self.server, self.notes, self.again = server, [], []

    def note(self, line):
        self.notes.append((line, self.server and len(self.server.requests)))

    def year_done(self, year, *_, again):
        self.again += [year] * again

    def said(self, words):
        return [note for note in self.notes if words in note[0]]
