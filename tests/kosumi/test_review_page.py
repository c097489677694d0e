"""A review's page and its index, in a browser."""

import os
import re
import shutil

import pytest

from tests.helpers import run_kosumi

NAME = '</script><img src=x onerror="document.title=1">$script 柯洁'
# White's fourth and sixth moves are on the first line, while Black takes the board.
RECORD = f"""(;SZ[9]KM[7]CA[GB2312]PB[{NAME}]PW[W]C[root \\] <b>note</b>]XY[kept]
;B[ee];W[cc];B[gc]C[<i>third</i>](;W[aa];B[cf];W[ia];B[dc];W[gg])(;W[gg]C[a branch]))"""

FLAGS = "--visits", 8, "--threads", 1, "--seed", 0


@pytest.fixture(scope="module")
def reviewed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    (folder / "game.sgf").write_bytes(RECORD.encode("gb2312"))
    (folder / "two.sgf").write_text("(;SZ[5];B[aa];W[aa])(;SZ[7:5]HA[2]AB[cc][ec]W[dc];B[])")
    (folder / "two.2.review.sgf").write_text("mine")
    files = [folder / name for name in ("missing.sgf", "two.sgf", "game.sgf")]
    return folder, run_kosumi("review", *files, *FLAGS, "--player", NAME.upper())


@pytest.fixture
def page(reviewed):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or os.environ.get("CHROMIUM")):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        page, faults = browser.new_page(), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda sent: sent.is_navigation_request() or faults.append(sent.url))
        page.goto((reviewed[0] / "game.review.html").as_uri())
        yield page
        browser.close()
    assert not faults


def test_the_page_shows_text_as_text_and_steps_through_the_game(page):
    def move():
        return page.inner_text("#move")

    assert NAME in page.inner_text("#players")
    assert page.locator("img, b, i").count() == 0
    page.keyboard.press("Home")
    assert (move(), page.inner_text("#comment")) == ("Start", "root ] <b>note</b>")
    for _ in range(3):
        page.keyboard.press("ArrowRight")
    assert move().startswith("Move 3: ")
    assert page.locator("#board circle.b").count() == 2
    page.click("#back")
    assert move().startswith("Move 2: W C7")
    page.locator("#board circle.b").click(force=True)
    assert move().startswith("Move 1: ")
    page.locator("#white [data-numbers]", has_text="A9").click()
    assert move().startswith("Move 4: W A9, losing")
    page.locator("#alternatives button").first.click()
    assert page.locator("#board text.b").first.text_content() == "1"
    page.click("#last")
    assert page.locator("#board .shade").count() == 0
    page.check("#territory")
    assert page.locator("#board .shade").count() > 20
    assert "kosumi models get" in page.inner_text("#warning")
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_mistake_has_one_figure_on_the_page_and_in_the_record(page, reviewed):
    page.keyboard.press("Home")
    while not page.inner_text("#move").startswith("Move 4"):
        page.keyboard.press("n")
    [loss] = re.findall(r"losing (\S+) points", page.inner_text("#move"))
    after, best = (
        float(sign.replace("W", "-").strip("B") + size)
        for sign, size in re.findall(r"([BW])\+([\d.]+)", page.inner_text("#standing"))
    )
    assert f"{after - best:.1f}" == loss
    assert f"{loss} played" in page.inner_text("#alternatives")
    assert f"This loses {loss} points" in (reviewed[0] / "game.review.sgf").read_text()
    assert page.locator("#board .mistake, #board text.best").count() == 2


def test_the_quiz_judges_a_guess_by_click_or_by_keys(page):
    def click(vertex):
        box = page.locator("#board").bounding_box()
        x, y = "ABCDEFGHJ".index(vertex[0]) + 1.35, 9 - int(vertex[1]) + 0.75
        page.mouse.click(box["x"] + x / 10.1 * box["width"], box["y"] + y / 10.05 * box["height"])
        return page.inner_text("#answer")

    number, played, better = page.locator("#white tbody td").all_inner_texts()[:3]
    page.click("#white .start-quiz")
    assert f"move {number}" in page.inner_text("#question")
    assert page.locator("#board circle.b, #board circle.w").count() == int(number) - 1
    assert (page.locator("#board .candidate").count(), page.is_visible("#sides")) == (0, False)
    assert "was played in the game" in click(played)
    for key in ["ArrowDown"] * 6 + ["Enter"]:
        page.keyboard.press(key)
    assert "E1 is not among" in page.inner_text("#answer")
    assert f"{better} is the best move" in click(better)
    assert "first try: 0 of 1" in page.inner_text("#answer")
    page.keyboard.press("Escape")
    assert page.inner_text("#move").startswith(f"Move {number}")


def test_the_index_shows_names_as_text_and_leads_to_a_lesson(page, reviewed):
    page.goto((reviewed[0] / "index.review.html").as_uri())
    assert page.inner_text("h1") == f"{NAME}'s games"
    assert (page.locator("img, script").count(), page.locator(".trend circle").count()) == (0, 1)
    page.locator("a", has_text="game").click()
    assert NAME in page.inner_text("#players")
    page.goto(f"{page.url}#2")
    assert page.inner_text("#move").startswith("Move 2")
