"""The page in headless Chromium, against a real server. All votes here are simulated."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect, sync_playwright

from swrnet.data.settings import DataSettings
from swrnet.review.votes import VoteFolder

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
NAME = "simulated <img src=x> é/CON"
expect.set_options(timeout=30_000)


class Server:
    def __init__(self, votes):
        self.votes, self.port, self.process = votes, 0, None

    def start(self):
        words = ["data.simulator.duration_s=60", f"votes={self.votes}", f"port={self.port}"]
        command = [sys.executable, "-m", "swrnet", "review", *words]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        said = self.process.stdout.readline() + self.process.stdout.readline()
        self.url, self.port = re.search(r"(http://127.0.0.1:(\d+)/)", said).groups()

    def kill(self):
        self.process.kill()
        self.process.communicate()

    def stored(self, person):
        folder = VoteFolder(self.votes, DataSettings(simulator={"duration_s": 60}).open())
        return folder.read()[person].standing()


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        report = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        report("the review page is not tested: there is no chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("votes"))
    try:
        server.start()
        yield server
    finally:
        server.kill()


@pytest.fixture
def open_tab(browser, server):
    context, faults, urls = browser.new_context(), [], []
    context.on("weberror", lambda fault: faults.append(fault.error))
    context.on("request", lambda request: urls.append(request.url))

    def open_as(person):
        page = context.new_page()
        page.goto(server.url)
        page.get_by_label("Who is voting?").fill(person)
        page.keyboard.press("Enter")
        press(page)
        return page

    yield open_as
    context.close()
    assert faults == []
    assert all(url.startswith(server.url) for url in urls)


def press(page, *keys):
    for key in keys:
        page.wait_for_selector('#plot[aria-busy="false"]')
        page.keyboard.press(key)
    page.wait_for_selector('#plot[aria-busy="false"]')


def saved(page, at):
    expect(page.locator("#title")).to_have_text(f"Candidate {at}")
    expect(page.locator("#saved")).to_have_text("All saved")


def drag_stop(page, later_s):
    """In the close-up, which spans 0.3 s between margins of 6 and 16 pixels."""
    length_s = float(re.search(r"([\d.]+) ms long", page.inner_text("#when"))[1]) / 1000
    box = page.locator("#close").bounding_box()
    per_s, y = (box["width"] - 22) / 0.3, box["y"] + 100
    x = box["x"] + 6 + (0.15 + length_s / 2) * per_s
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + later_s * per_s, y, steps=3)
    page.mouse.up()


def test_no_vote_is_lost_to_a_reload_a_kill_or_a_closed_tab(server, open_tab):
    page = open_tab(NAME)
    expect(page.locator("#person")).to_have_text(NAME)
    assert page.locator("img").count() == 0
    press(page, "a", "r", "a", "z", "u")
    drag_stop(page, 0.04)
    press(page, "a")
    saved(page, at=5)
    page.reload()
    saved(page, at=5)
    press(page, "ArrowRight", "ArrowRight", "ArrowLeft", "ArrowLeft")

    server.kill()
    press(page, "r", "a")
    expect(page.locator("#saved")).to_have_text("2 not saved yet")
    expect(page.locator("#problem")).to_contain_text("does not answer")
    page.close()
    server.start()
    page = open_tab(NAME)
    saved(page, at=7)
    expect(page.locator("#tally")).to_have_text("3 accepted2 rejected1 unsure")

    votes = server.stored(NAME)
    expected = ["accepted", "rejected", "unsure", "accepted", "rejected", "accepted"]
    assert [vote.status for vote in votes] == expected
    start_s, stop_s = votes[3].candidate_s
    assert votes[3].edges_s == pytest.approx((start_s, stop_s + 0.04), abs=0.002)


def test_two_tabs_lose_nothing_and_other_people_see_nothing(server, open_tab):
    first, second = open_tab("simulated twice"), open_tab("simulated twice")
    press(first, "a", "a")
    press(second, "ArrowRight", "r", "u")
    saved(first, at=3)
    saved(second, at=4)
    stored = [vote.status for vote in server.stored("simulated twice")]
    assert stored == ["accepted", "rejected", "unsure"]
    first.evaluate("dispatchEvent(new Event('focus'))")
    expect(first.locator("#tally")).to_have_text("1 accepted1 rejected1 unsure")
    expect(open_tab("simulated other").locator("#progress")).to_contain_text(re.compile("^0 of"))


def test_a_vote_is_sent_again_until_the_server_has_it(server, open_tab):
    page = open_tab("simulated offline")
    page.route("**/api/vote", lambda route: route.abort())
    press(page, "a")
    expect(page.locator("#saved")).to_have_text("1 not saved yet")
    page.unroute("**/api/vote")
    saved(page, at=2)
    expect(page.locator("#problem")).to_be_hidden()
    assert [vote.status for vote in server.stored("simulated offline")] == ["accepted"]


def test_a_held_key_votes_once_and_nothing_unseen_gets_a_vote(open_tab):
    page = open_tab("simulated hasty")
    for _ in range(5):
        page.keyboard.down("a")
    page.keyboard.up("a")
    page.route("**/api/large", lambda route: route.abort())
    page.keyboard.press("End")
    page.keyboard.press("r")
    expect(page.locator("#tally")).to_have_text("1 accepted0 rejected0 unsure")


def test_the_view_changes_and_comes_back(open_tab):
    page = open_tab("simulated viewer")

    def picture():
        return page.locator("#wide canvas").last.evaluate("canvas => canvas.toDataURL()")

    pictures = [picture()]
    for keys in [["+"], ["-", "-"], ["Shift+ArrowUp"], ["b"]]:
        press(page, *keys)
        pictures.append(picture())
    press(page, "b", "0")
    assert len(set(pictures)) == len(pictures)
    assert picture() == pictures[0]
    page.locator(".row", has=page.get_by_text("4", exact=True)).click()
    saved(page, at=4)
