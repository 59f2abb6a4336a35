"""The app as a person uses it, in real Chromium against `hybrid review` in its own process."""

import csv
import os
import re
import shutil
import signal
import zipfile
from io import StringIO

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.review import NASTY, NASTY_SHOWN, serving

pytestmark = pytest.mark.slow
expect.set_options(timeout=20_000)

SELECT = """(passage, words) => {
    const node = [...passage.childNodes].find((each) => each.textContent.includes(words));
    const at = node.data.indexOf(words);
    getSelection().setBaseAndExtent(node, at, node, at + words.length);
}"""


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def tab(browser):
    """Opens a browser of one's own, in which any script error or dialog fails the test."""
    faults, contexts = [], []

    def open_(**options):
        contexts.append(browser.new_context(**options))
        page = contexts[-1].new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.accept()))
        page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
        return page

    yield open_
    for context in contexts:
        context.close()
    assert not faults


def sign_in(page, address, name):
    page.goto(address)
    page.get_by_label("Coder", exact=True).fill(name)
    with page.expect_navigation():
        page.keyboard.press("Enter")


def press(page, key):
    """A key that leads to another page."""
    with page.expect_navigation():
        page.keyboard.press(key)


def test_search_read_code_restart_and_export(tab, copy):
    run, page = copy("nasty"), tab()
    with serving(run, stop=signal.SIGKILL) as address:
        sign_in(page, f"{address}/search", "Ada 李")
        page.get_by_label("Words to find").fill("嫉妬")
        press(page, "Enter")
        expect(page.locator(".hits mark").first).to_have_text("嫉妬")
        page.locator(".hits h2 a").first.click()
        page.wait_for_load_state()
        speech = page.locator(".passage.speech", has_text="嫉妬").first
        expect(speech).to_contain_text(NASTY_SHOWN)
        speech.evaluate(SELECT, "질투가 나요")
        page.get_by_role("button", name="jealousy").click()
        expect(speech.locator("mark.coded")).to_have_text("질투가 나요")
        page.get_by_label("A memo").fill(NASTY)
        page.get_by_role("button", name="Save memo").click()
        expect(page.locator("#records .memo")).to_have_text(NASTY_SHOWN)

    # With the server gone, what is typed is kept and the coder is told.
    page.get_by_label("A memo").fill("Written while it was down.")
    page.get_by_role("button", name="Save memo").click()
    expect(page.get_by_role("status")).to_contain_text("did not answer")
    with serving(run, port=address.rpartition(":")[2]):
        page.get_by_role("button", name="Save memo").click()
        expect(page.locator("#records .memo")).to_have_count(2)
        page.reload()
        expect(speech.locator("mark.coded")).to_have_text("질투가 나요")
        page.get_by_role("link", name="Export").click()
        page.wait_for_load_state()
        with page.expect_download() as saved:
            page.get_by_role("button", name="CSV").click()
        table = zipfile.ZipFile(saved.value.path()).read("codings.csv").decode("utf-8-sig")
    (row,) = csv.DictReader(StringIO(table))
    assert (row["coder"], row["code"], row["quote"]) == ("Ada 李", "jealousy", "질투가 나요")


def test_a_sample_is_coded_by_keyboard_alone_and_two_coders_edit_one_code(tab, copy):
    page, other = tab(), tab()
    with serving(copy("nasty")) as address:
        sign_in(page, f"{address}/", "Ada")
        press(page, "/")
        expect(page.get_by_label("Words to find")).to_be_focused()
        page.goto(f"{address}/search?q=Tuesdays&source=model&sample=2")
        page.keyboard.press("j")
        press(page, "Enter")
        for key in "js12" + "1":
            page.keyboard.press(key)
        page.keyboard.press("m")
        page.keyboard.type("Typing 1 and d here codes nothing.")
        page.keyboard.press("Control+Enter")
        expect(page.locator("#records .memo")).to_have_count(1)
        expect(page.locator("#records .code")).to_have_text(["compersion"])
        # One sentence: the model's, or that of a crowd agent who spoke first.
        expect(page.locator("#records q")).to_have_text([re.compile(r"^[^.]+\.$")] * 2)
        assert len(set(page.locator("#records q").all_inner_texts())) == 1
        press(page, "d")
        expect(page.get_by_role("link", name="2 of 2")).to_be_visible()
        press(page, "p")
        expect(page.get_by_role("button", name="✓ Read")).to_be_visible()

        sign_in(other, f"{address}/codebook", "Bo")
        page.goto(f"{address}/codebook")
        for each, words in ((other, "Bo's words"), (page, "Ada's words")):
            each.get_by_text("Change").first.click()
            each.locator(".codebook textarea").first.fill(words)
            each.locator(".codebook").get_by_role("button", name="Save").click()
            expect(each.get_by_role("status")).not_to_be_empty()
        expect(page.get_by_role("status")).to_contain_text("Bo's words")
        page.locator(".codebook").get_by_role("button", name="Save").click()
        expect(page.locator(".codebook p.memo").first).to_have_text("Ada's words")
        expect(page.locator(".codebook li").first).to_contain_text("Bo's words")


def test_no_page_is_wider_than_a_phone_and_the_interview_box_answers(tab, originals):
    page = tab(viewport={"width": 360, "height": 740}, color_scheme="dark")
    with serving(originals / "sps", originals / "monogamy") as address:
        page.goto(address)
        addresses = [link.get_attribute("href") for link in page.locator(".top nav a").all()]
        for start, link in (
            ("/search", ".hits h2 a"),
            (None, "footer .more"),
            ("/twins", "tbody a"),
            (None, "a.key"),
        ):
            if start:
                page.goto(address + start)
            addresses.append(page.locator(link).first.get_attribute("href"))
            page.goto(address + addresses[-1])
        for each in addresses:
            assert page.goto(address + each).ok
            assert page.evaluate("document.documentElement.scrollWidth") <= 360, each
        page.get_by_label("Your question").fill("Are you happy?")
        page.keyboard.press("Enter")
        expect(page.locator("#answers .source")).to_have_text("scripted")
