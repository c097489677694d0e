"""A review's offline page and its index, in a browser."""

import re
from dataclasses import replace

import pytest

from kosumi.reviewing.page import render
from kosumi.reviewing.report import Alternative, Lesson, report
from kosumi.reviewing.reviewer import Effort, Reviewer
from tests.helpers import engine_of, parse, run_kosumi
from tests.kosumi.browser import PHONES, SCREENS

NAME = '</script><img src=x onerror="document.title=1">$script 柯洁'
# White's fourth and sixth moves are on the first line, while Black takes the board.
RECORD = f"""(;SZ[9]KM[7]CA[GB2312]PB[{NAME}]PW[W]C[root \\] <b>note</b>]
;B[ee];W[cc];B[gc]C[<i>third</i>]LB[cf:A][ee:<b>][zz:off][?]TR[aa:ba]
;W[aa];B[cf];W[ia];B[dc];W[gg])"""
# White may not play A1. Black's A19 has one liberty, at A18.
POSED = "(;SZ[19]KM[7]RU[Japanese]AB[aa][ar][bs]AW[ba];W[dp];B[pd];W[jj];B[pp];W[jk];B[qj];W[dd])"
EXPLANATION = "Black's stone at A19 could be captured."
NOTE = "The lead jumps here."


def alternative(line, loss, grade):
    return Alternative(line.split()[0], loss, loss, 0.5, 64, line.split(), grade)


@pytest.fixture(scope="module")
def reviewed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    (folder / "game.sgf").write_bytes(RECORD.encode("gb2312"))
    (folder / "a #2.sgf").write_text("(;SZ[7:5]PW[W]DT[2020];B[aa];W[dc];B[ga];W[ae])")
    flags = "--visits", 4, "--threads", 1, "--seed", 0, "--player", "w"
    assert run_kosumi("review", folder, *flags).returncode == 0
    return folder


@pytest.fixture(scope="module")
def posed(bundled, tmp_path_factory):
    """A page whose findings are set here: White's moves 3 and 5 are one lesson, and 7 another."""
    [record] = parse(POSED.encode())
    run = Reviewer(engine_of(bundled, threads=1), Effort(visits=2)).start(record.replay())
    while not (findings := run.findings()):
        run.step()
    review = report(findings, ("", ""), bundled)
    others = [
        alternative("A18 B18 A19 A17", 0, "good"),
        alternative("C3", 0, "good"),
        alternative("R4", 1.5, "good"),
        alternative("R17", 2, "unsure"),
        alternative("K4 K3", 12.3, "bad"),
    ]
    moves = [replace(move, is_mistake=False) for move in review.moves]
    for number, loss in [(3, 20.0), (5, 16.0), (7, 4.0)]:
        move = moves[number - 1]
        facts = {"explanation": EXPLANATION, "points": ["A19", "A18"], "is_sure": number != 7}
        played = alternative(f"{move.move} A18", loss, "bad")
        moves[number - 1] = replace(
            move, loss=loss, is_mistake=True, alternatives=[*others, played], **facts
        )
    moves[3] = replace(moves[3], note=NOTE)

    def lesson(*numbers):
        move = moves[numbers[0] - 1]
        facts = move.move, "A18", move.loss, "the game was open", move.is_sure, EXPLANATION
        return Lesson(numbers[0], list(numbers), *facts, move.points, [], [])

    review = replace(
        review,
        moves=moves,
        black=replace(review.black, lessons=[]),
        white=replace(review.white, lessons=[lesson(3, 5), lesson(7)]),
        is_finished=True,
        is_rough=True,
        certainty="It was short of time.",
    )
    path = tmp_path_factory.mktemp("posed") / "posed.html"
    path.write_bytes(render(record, findings, review))
    return path.as_uri()


def number(tab):
    return int(re.match(r"Move (\d+)|", tab.text("#headline"))[1] or 0)


def test_the_page_shows_text_as_text_and_steps_through_the_game(reviewed, open_tab):
    tab = open_tab((reviewed / "game.review.html").as_uri())
    assert NAME in tab.text("#players")
    tab.keys("Home")
    assert (tab.text("#headline"), tab.text("#comment")) == ("Start", "root ] <b>note</b>")
    tab.keys(*["ArrowRight"] * 3)
    assert tab.stones() == {"E5": "b", "C7": "w", "G7": "b"}
    assert tab.drawn("#over .mark") == {"C4": "A", "E5": "<b>", "A9": "△", "B9": "△"}
    assert tab.count("img, i, #comment b, #board b, #menu button") == 0
    tab.press("#back")
    assert tab.text("#headline").startswith("Move 2: C7 W")
    tab.touch("E5")
    assert number(tab) == 1
    tab.page.uncheck("#candidates")
    for vertex, expected in [("J1", 2), ("J1", 3), ("A1", 2)]:
        tab.touch(vertex)
        assert number(tab) == expected
    tab.press("#last")
    assert tab.count("#board .owner") == 0
    tab.page.check("#territory")
    assert tab.count("#board .owner") > 20
    assert "kosumi models get" in tab.text("#banners")


def test_a_mistake_has_one_figure_on_the_page_and_in_the_record(reviewed, open_tab):
    tab = open_tab(f"{(reviewed / 'game.review.html').as_uri()}#4")
    [loss] = re.findall(r"loses ([\d.]+) points", tab.text("#cost"))
    after, best = (
        float(sign.replace("W", "-").strip("B") + size)
        for sign, size in re.findall(r"([BW])\+(\d+\.\d)", tab.text("#standing"))
    )
    assert f"{after - best:.1f}" == loss
    assert f"{loss} played" in tab.text("#alternatives")
    assert f"loses {loss} points" in (reviewed / "game.review.sgf").read_text("utf-8")
    assert tab.count("#board .mistake, #board text.best") == 2


def test_the_index_names_games_opens_each_at_the_players_mistake_and_is_linked(reviewed, open_tab):
    tab = open_tab((reviewed / "a #2.review.html").as_uri())
    assert " Black" in tab.text("#headline")  # whose mistake is the game's worst
    tab.press("#menu a")
    tab.see("h1", "W's games")
    assert (tab.count("img, script"), tab.count(".trend circle")) == (0, 2)
    lessons = tab.page.locator("section", has_text="The worst lessons")
    assert set(lessons.locator("td:first-child bdi").all_inner_texts()) == {"game", "2020"}
    assert NAME in lessons.inner_text()
    tab.press("a:text('2020')")
    tab.see("#headline", "Move 4: A1 W")


def test_a_lesson_is_explained_and_shaded_and_no_guess_is_stated_as_fact(posed, open_tab):
    tab = open_tab(posed)
    assert (number(tab), tab.text("#cost")) == (3, "It loses 20.0 points against A18.")
    assert EXPLANATION in tab.text("#card")
    assert tab.page.get_attribute(".at-stake", "d") == "M-0.5,-0.5h1v1h-1zM-0.5,0.5h1v1h-1z"
    assert tab.page.get_attribute(".triangles", "d").count("M") == 1
    assert "largest loss first" in tab.text("#findings")
    assert "also 5" in tab.text("[data-number='3']")
    chips = tab.page.locator("#alternatives button").all_inner_texts()
    minus = "\N{MINUS SIGN}"
    assert chips[:3] == ["A18 ★", "C3 0", f"R4 {minus}1.5"]
    assert chips[3] == f"R17 ≈ {minus}2"
    assert tab.text("#certainty .warning").strip() == "It was short of time."
    tab.keys("ArrowRight")
    assert tab.text(".note") == NOTE
    tab.press("[data-number='7']")
    assert tab.text("#cost") == "It loses about 4 points against A18."


def test_next_mistake_visits_all_of_a_lesson_and_the_address_follows(posed, open_tab):
    tab = open_tab(f"{posed}#0")
    visited = []
    for key in "nnnnpp":
        tab.keys(key)
        visited.append(number(tab))
    assert visited == [3, 5, 7, 3, 7, 5]
    tab.page.wait_for_url("**#5")
    tab.page.reload()
    assert number(tab) == 5
    tab.page.goto(f"{posed}#2")
    tab.see("#headline", "Move 2")


@pytest.mark.parametrize("device", SCREENS)
def test_a_line_is_stepped_and_left_and_its_captures_come_off(posed, open_tab, device):
    tab = open_tab(posed, device)
    game = tab.stones()
    tab.press("#better-line")
    assert tab.drawn("#over .number") == {"A18": "1", "B18": "2", "A19": "3", "A17": "4"}
    assert (tab.stones()["A19"], "K10" in tab.stones()) == ("w", False)
    for _ in range(3):
        tab.keys("ArrowLeft") if device == "keyboard" else tab.press("#back")
    assert (tab.drawn("#over .number"), "A19" in tab.stones()) == ({"A18": "1"}, False)
    tab.keys("Escape") if device == "keyboard" else tab.press("#leave")
    assert (number(tab), tab.stones()) == (3, game)
    tab.press("#punishment")
    assert tab.drawn("#over .number") == {"K10": "1", "A18": "2"}


@pytest.mark.parametrize("device", SCREENS)
def test_the_quiz_marks_only_what_was_searched_and_ends_in_a_result(posed, open_tab, device):
    def guess(vertex):
        tab.pick(vertex)
        return tab.text("#remark")

    tab = open_tab(posed, device)
    tab.press("#start-quiz")
    assert tab.text("#headline").startswith("1 of 2: move 3")
    assert (tab.count("#board .candidate"), tab.page.is_visible("#findings")) == (0, False)
    assert "illegal" in guess("A1")
    assert "did not search R17 enough" in guess("R17")
    assert "did not search M12 enough" in guess("M12")
    assert guess("R4").startswith("✓ R4 is good too: within 1.5 points")
    if device == "mouse":
        tab.page.dblclick("#next-question")
    else:
        tab.press("#next-question")
    assert tab.text("#headline").startswith("2 of 2: move 7")
    assert guess("K4") == "✗ K4 loses 12.3 points. Black answers at K3. Try again."
    assert "was played in the game" in guess("D16")
    assert guess("A18") == "✓ A18 is the best move."
    tab.press("#next-question")
    assert tab.text("#headline") == "You found 1 of 2 at the first try"
    tab.keys("Escape")
    assert number(tab) == 7


@pytest.mark.parametrize("device", PHONES)
def test_a_phone_shows_the_whole_board_and_a_tap_can_be_corrected(posed, open_tab, device):
    tab = open_tab(posed, device)
    width, height = SCREENS[device]
    for selector in ("#board", "#controls"):
        box = tab.page.locator(selector).bounding_box()
        assert (box["x"] + box["width"] <= width, box["y"] + box["height"] <= height) == (True,) * 2
    assert tab.page.evaluate("document.documentElement.scrollWidth") == width
    sizes = tab.page.locator("#board .figure").evaluate_all(
        "(all) => all.map((each) => parseFloat(getComputedStyle(each).fontSize) * each.getCTM().a)"
    )
    assert min(sizes) > 9.9
    tab.press("#start-quiz")
    assert 0 < tab.page.locator("#headline").bounding_box()["y"] < height
    tab.touch("K4")
    assert tab.pixel_of("L4")[0] - tab.pixel_of("K4")[0] > 33
    tab.touch("L4")
    assert (tab.text("#confirm-aim"), tab.text("#remark")) == ("Play L4", "Find a good move.")
    tab.press("#cancel-aim")
    tab.touch("C3")
    tab.press("#confirm-aim")
    assert tab.text("#remark").startswith("✓ C3")


def test_the_graph_follows_a_click_a_tap_or_a_drag_but_no_scroll_or_right_click(posed, open_tab):
    def pixel(tab, at):
        tab.page.locator("#graph").scroll_into_view_if_needed()
        box = tab.page.locator("#graph .plot").bounding_box()
        return box["x"] + box["width"] * at / 7, box["y"] + box["height"] / 2

    tab = open_tab(posed)
    tab.page.mouse.click(*pixel(tab, 6), button="right")
    assert number(tab) == 3
    tab.page.mouse.click(*pixel(tab, 6))
    assert number(tab) == 6
    tab = open_tab(posed, "upright")
    tab.page.touchscreen.tap(*pixel(tab, 1))
    assert number(tab) == 1
    tab.swipe(pixel(tab, 2), pixel(tab, 6))
    assert number(tab) == 6
    x, y = pixel(tab, 2)
    top = tab.page.evaluate("scrollY")
    tab.swipe((x, y), (x + 10, y - 150))
    tab.page.wait_for_function("(top) => scrollY > top", arg=top)
    assert number(tab) == 6
