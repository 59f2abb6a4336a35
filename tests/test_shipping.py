"""What a new user gets: the README's commands, the manual's links, and a wheel."""

import re
import shlex
import subprocess
import sys
import zipfile
from collections import Counter
from pathlib import Path

import httpx
import pytest
from hatchling.builders.wheel import WheelBuilder

import hybrid
from hybrid.cli.app import make_app
from tests.support.review import reviewing, serving
from tests.support.runs import cli
from tests.support.server import Server

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "replays" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CORE_ONLY = """
import sys
extras = "jax optax pettingzoo distributed pyarrow pymoo SALib sknetwork networkx onnxruntime"
sys.modules.update(dict.fromkeys(extras.split()))
import hybrid
assert "unpacked" in hybrid.__file__
"""


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_every_command_on_the_page_works(tmp_path, monkeypatch, page):
    """Blocks that are marked `sh` install the project, which tests/installed.sh tries."""
    commands = []
    for language, block in re.findall(r"```(\w*)\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL):
        if language == "python":
            commands.append(["python", block])
        elif not language:
            commands += [shlex.split(line, comments=True) for line in block.splitlines()]
    for name, target in {
        ".venv": sys.prefix,
        "Makefile": ROOT / "Makefile",
        "replays": ROOT / "replays",
    }.items():
        (tmp_path / name).symlink_to(target)
    monkeypatch.chdir(tmp_path)
    with Server(key="sk-test") as server:
        monkeypatch.setenv("OPENAI_API_KEY", "sk-test")
        monkeypatch.setenv("OPENAI_BASE_URL", server.url())
        for command in commands:
            match command:
                case ["make", "test"]:
                    assert "\nmake test\n" in (ROOT / ".ci" / "run").read_text()
                case ["make", "demo"]:
                    would = ["make", "--dry-run", "--no-print-directory", "--assume-old=.venv/.core", "demo"]
                    [recipe] = subprocess.check_output(would, text=True).splitlines()
                    subprocess.run([*shlex.split(recipe), "--agents=1000", "--years=5"], check=True)
                case ["python", program]:
                    exec(program, {})
                    assert Path("fertility.png").is_file()
                case [".", script]:
                    assert Path(script).is_file()
                case ["hybrid", "review", *runs]:
                    with serving(*runs) as address:
                        for path, words in (("/", "Model-written"), ("/search?q=cup+of+tea", "Benedikt")):
                            found = httpx.get(
                                address + path, follow_redirects=True, trust_env=False, timeout=60
                            )
                            assert words in found.text
                    with reviewing(*map(Path, runs)) as reader:
                        reader.named("Ada").code(reader.talks[0], "jealousy")
                case ["hybrid", *words]:
                    done = cli(*words)
                    assert done.code == 0, done.err
                case _:
                    pytest.fail(f"Teach this test to run {command}")
    assert (server.received > 100) == (page != "README.md")


def test_the_manual_s_links_lead_somewhere_and_it_names_every_page_and_command():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            linked = page.parent / target if target else page
            assert linked.exists(), (page.name, target)
            assert not anchor or anchor in anchors(linked), (page.name, target, anchor)
    assert all(page.name in PAGES[0].read_text("utf-8") for page in PAGES)
    table = (ROOT / "docs" / "running.md").read_text("utf-8")
    assert all(f"`{command.callback.__name__}" in table for command in make_app().registered_commands)


@pytest.mark.slow
def test_the_wheel_holds_every_file_and_reviews_with_no_extra(tmp_path, monkeypatch):
    wheel = zipfile.ZipFile(
        next(WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"]))
    )
    folders = ("hybrid", "memory", "personas", "prompts", "replays")
    listing = subprocess.run(
        ["git", "ls-files", *folders], cwd=ROOT, capture_output=True, text=True, check=True
    )
    packed = {name.removeprefix("hybrid/_bundled/") for name in wheel.namelist()}
    assert set(listing.stdout.splitlines()) <= packed
    wheel.extractall(tmp_path / "unpacked")
    monkeypatch.chdir(tmp_path / "unpacked")
    transcript = "hybrid/_bundled/replays/showcase.jsonl.gz"
    with (
        serving(transcript, before=CORE_ONLY) as address,
        httpx.Client(trust_env=False, timeout=60) as client,
    ):
        assert "hybrid[search]" in client.get(f"{address}/search?q=kitchen&by_meaning=1").text
        for page in ("/search?q=kitchen", "/codebook", "/static/app.js"):
            assert client.get(address + page).status_code == 200


def test_no_two_classes_share_a_name():
    sources = (path.read_text("utf-8") for path in Path(hybrid.__file__).parent.rglob("*.py"))
    names = Counter(
        name for source in sources for name in re.findall(r"^ *class (\w+)[(:].*(?<!\.)$", source, re.M)
    )
    assert [name for name, count in names.items() if count > 1] == []
