"""The page of `kosumi study`, in a browser."""

import threading
from contextlib import ExitStack
from functools import partialmethod

import pytest

from kosumi.engine.catalogue import home
from kosumi.engine.catalogue.entries import HUMAN_NAME
from kosumi.reviewing.reviewer import GameReview
from kosumi.startup import networks
from kosumi.studying import play, questions
from kosumi.studying.opening import read_content
from kosumi.studying.variations import variations_in
from tests.download_host import catalogue_of, entry_fields, hosting, saying, tiny_network, whole
from tests.helpers import parse
from tests.kosumi.browser import SCREENS
from tests.kosumi.serving import serving, until

NAME = '</script><img src=x onerror="document.title=1">柯洁'
# White's second and third moves are in corners, while Black takes the board.
RECORD = f"""(;SZ[7]KM[9]RU[Chinese]CA[UTF-8]PB[{NAME}]PW[Aki]
;B[dd];W[cc];B[dc]C[<i>third</i>];W[aa];B[cd];W[ga])"""
# White's corner has a straight three, whose middle is B1.
PROBLEM = "(;SZ[7]KM[0]RU[Chinese]AW[af:df][dg]AB[ae:ee][ef][eg])"


@pytest.fixture
def study(bundled, open_tab, monkeypatch):
    """Starts a server, and opens its page."""
    monkeypatch.setattr(play, "QUICKEST_REPLY", 0)
    monkeypatch.setattr(
        GameReview, "judge_move", partialmethod(GameReview.judge_move, most_visits=32)
    )
    with ExitStack() as servers:

        def study(record=None, device="mouse", **options):
            server = servers.enter_context(serving(bundled, record, **options))
            study.session = server.session
            return open_tab(server.address, device)

        study.stop = servers.close
        yield study


def reviewed(tab):
    tab.see("#deeper", "Look deeper")
    return tab


def start_game(tab, opener="#play", **choices):
    tab.press(opener)
    for name, value in choices.items():
        tab.page.select_option(f"[name={name}]", value)
    tab.press("#start-game")
    tab.see("#headline", "Your turn")


def transfer(tab, event, text, file_name=None):
    """Drop or paste text, or a file that holds it."""
    tab.page.evaluate(
        """([type, text, name]) => {
            const content = new DataTransfer();
            if (name) content.items.add(new File([text], name));
            else content.setData("text/plain", text);
            const options = { bubbles: true, dataTransfer: content, clipboardData: content };
            const kind = type === "drop" ? DragEvent : ClipboardEvent;
            document.body.dispatchEvent(new kind(type, options));
        }""",
        [event, text, file_name],
    )


def test_a_record_is_opened_by_choosing_dropping_or_pasting(study, tmp_path):
    tab = study()
    (path := tmp_path / "game.sgf").write_bytes(RECORD.replace("UTF-8", "GB2312").encode("gb2312"))
    tab.press("#welcome-open")
    with tab.page.expect_file_chooser() as chooser:
        tab.press("#choose")
    chooser.value.set_files(path)
    tab.see("#headline", "Move 6")
    tab.keys(*["ArrowLeft"] * 3)
    assert (NAME in tab.text("#players"), tab.text("#comment")) == (True, "<i>third</i>")
    assert tab.count("img, i") == 0
    transfer(tab, "drop", "(;SZ[5]PB[Dropped];B[cc])(;SZ[9])", "two.sgf")
    tab.see("#players", "Dropped")
    assert "several games" in tab.text("#notices")
    assert "names no rules" in tab.text("#notices")
    transfer(tab, "paste", "(;SZ[5]CA[Shift_JIS]PB[Jiří];B[bb])")
    tab.see("#players", "Jiří")
    transfer(tab, "paste", "a shopping list")
    tab.see("#notice", "no game in SGF")
    assert tab.stones() == {"B4": "b"}
    tab.press("#open")
    tab.page.fill("#pasted", "(;SZ[5]PB[Typed])")
    tab.press("#open-pasted")
    tab.see("#players", "Typed")


def test_the_page_is_usable_before_the_graph_which_is_rough_and_then_sharpens(study, monkeypatch):
    may_start, may_finish, step = threading.Event(), threading.Event(), GameReview.step

    def step_when_allowed(review, should_stop):
        if (may_finish if review.first_look == 1 else may_start).wait(0.02):
            step(review, should_stop)

    monkeypatch.setattr(GameReview, "step", step_when_allowed)
    tab = study(RECORD)
    tab.see("#certainty", "Taking a first look")
    tab.keys("Home", "ArrowRight")
    assert (tab.stones(), tab.count("#graph polygon")) == ({"D4": "b"}, 0)
    may_start.set()
    tab.see("#headline .badge", "≈")
    rough = tab.text("#certainty"), tab.page.get_attribute("#graph .score", "points")
    assert (len(rough[1].split(",")), tab.count("#certainty progress")) == (2 * 7, 1)
    tab.page.focus("#white-tab")
    may_finish.set()
    finished = reviewed(tab).text("#certainty")
    assert finished != rough[0]
    assert tab.page.get_attribute("#graph .score", "points") != rough[1]
    assert tab.text("#headline").startswith("Move 1")
    assert tab.page.evaluate("document.activeElement.id") == "white-tab"
    tab.press("#deeper")
    tab.page.wait_for_function("(text) => !document.body.innerText.includes(text)", arg=finished)
    tab.page.goto("about:blank")
    until(lambda: not study.session.updates.has_pages)


@pytest.mark.parametrize("device", SCREENS)
def test_a_tried_move_is_judged_and_its_line_is_stepped_kept_and_saved(study, device):
    tab = reviewed(study(RECORD, device))
    tab.press("#back")
    tab.pick("G1")  # in place of Black's C4
    tab.see("#headline", "What if G1")
    assert float(tab.see("#cost", r"It loses ([\d.]+) points")[1]) > 3
    assert tab.stones() == {"D4": "b", "C5": "w", "D5": "b", "A7": "w", "G1": "b"}
    tab.press("#forward")
    [(reply, _)] = [pair for pair in tab.drawn("#over .number").items() if pair[1] == "2"]
    assert tab.stones()[reply] == "w"
    tab.pick("A1")
    tab.see("#headline", "What if A1")
    tab.see("#cost", "It loses")
    tab.press("#keep")
    tab.see("#discard", "Discard")
    tab.press("#leave")
    assert (tab.text("#headline")[:6], len(tab.stones())) == ("Move 5", 5)
    tab.page.wait_for_url("**#5")
    tab.page.reload()
    tab.see("#variations button", f"5: G1 {reply} A1")
    saved = tab.download("#save")
    content = saved.path().read_bytes()
    assert (saved.suggested_filename, parse(content)) == ("game.study.sgf", parse(RECORD.encode()))
    assert b"Kosumi: Black wins" in content
    [kept] = variations_in(read_content(content).record)
    assert (kept.at, kept.moves[0].point, kept.moves[2].point) == (4, 48, 42)
    assert tab.page.evaluate("document.documentElement.scrollWidth") == SCREENS[device][0]


def test_a_reply_can_be_tried_and_a_variation_is_not_lost_unawares(study, open_tab, tmp_path):
    tab = reviewed(study("(;SZ[5]KM[0]RU[Japanese];B[ba];W[cc];B[ab])"))
    tab.press("#in-reply")
    tab.pick("A5")
    tab.see("#notice", "A5 is illegal: suicide")
    tab.pick("D2")
    tab.page.wait_for_selector("#keep")  # Until then, the cost shown is the record's move's.
    tab.see("#cost", "It ")
    assert tab.stones()["D2"] == "w"
    tab.press("#keep")
    tab.see("#variations", "4: D2")
    with tab.page.expect_event("dialog") as asked:
        tab.page.once("dialog", lambda dialog: dialog.dismiss())
        transfer(tab, "paste", RECORD)
    assert "not saved" in asked.value.message
    tab.press("#discard")
    tab.page.wait_for_selector("#variations", state="hidden")
    tab.download("#save-page").save_as(path := tmp_path / "saved.html")
    study.stop()
    tab.see("#banners", "Kosumi has stopped")
    assert len(open_tab(f"{path.as_uri()}#3").stones()) == 3


def test_a_move_out_of_turn_is_not_called_the_best(study):
    tab = reviewed(study("(;SZ[5];B[cc];B[aa])"))
    assert "is not judged" in tab.text("#card")
    assert tab.count("#headline .badge, #alternatives") == 0


def test_a_question_is_dropped_if_the_player_moves_on_before_it_is_accepted(study):
    tab, held = study(RECORD), []
    tab.page.route("**/judge?*", lambda route: held.append(route), times=1)
    with tab.page.expect_request("**/judge?*"):
        tab.pick("G1")
    tab.keys("Home")
    with tab.page.expect_request("**/withdraw?*"):
        held[0].continue_()
    assert (tab.text("#headline"), tab.stones()) == ("Start", {})


@pytest.mark.parametrize("device", ["mouse", "upright"])
def test_the_quiz_searches_any_guess(study, device, monkeypatch):
    asked, about_move = [], questions.about_move
    monkeypatch.setattr(
        questions, "about_move", lambda *given: asked.append(given[1].tried) or about_move(*given)
    )
    tab = reviewed(study(RECORD, device))
    tab.press("#white-tab")
    better = tab.see(".lessons button", r"better ([A-G]\d)")[1]
    tab.press("#start-quiz")
    tab.pick("G1")
    tab.see("#remark", r"✗ G1 loses .* Black answers at")
    assert [(each.side, each.move) for each in asked] == [("white", "G1")]
    tab.pick(better)
    tab.see("#remark", f"✓ {better}")


@pytest.mark.parametrize("device", ["mouse", "keyboard", "sideways"])
def test_a_group_is_given_its_status_its_vital_point_and_its_lines(study, device):
    tab = study(PROBLEM, device)
    tab.pick("B2")
    tab.see("#status", "Unsettled")
    assert tab.text("#proof").strip() == "Proved."
    assert tab.drawn("#over text") == {"B1": "★"}
    assert set(tab.drawn("#over .member")) == {"A2", "B2", "C2", "D2", "D1"}
    tab.press(".group-line")
    tab.press("#first")
    tab.press("#forward")
    assert tab.stones()["B1"] == "b"
    tab.pick("B2")
    tab.see("#status", "Dead")


@pytest.mark.parametrize("device", SCREENS)
def test_a_game_is_played_counted_and_reviewed(study, device):
    tab = study(None, device)
    start_game(tab, size="7", handicap="2", rules="japanese", strength="6")
    assert tab.text("#terms") == "2 stones · komi 0.5 · Japanese rules"
    opening = tab.stones()
    assert sorted(opening.values()) == ["b", "b", "w"]
    tab.pick("A1")
    tab.see("#tally", "Moves: 3")
    assert tab.stones()["A1"] == "b"
    tab.press("#take-back")
    tab.see("#tally", "Moves: 1")
    assert tab.stones() == opening
    if device == "mouse":
        while "Your turn" in tab.see("#headline", "Your turn.*|.* by .*")[0]:
            moves = int(tab.see("#tally", r"Moves: (\d+)")[1])
            tab.press("#pass")
            tab.see("#tally", rf"Moves: (?!{moves}\.)")
        assert tab.text("#headline").startswith("Kosumi wins by")
        assert "The count is W+" in tab.text("#card")
        assert tab.count("#over .owner.w") > 5
    else:
        tab.press("#resign")
        tab.see("#headline", "Kosumi wins by resignation")
    tab.press("#review-result")
    assert "W+" in reviewed(tab).text("#terms")
    assert "Kosumi, level 6" in tab.text("#players")


def test_a_replayed_game_warns_of_a_mistake_and_survives_a_reload_and_a_restart(study):
    tab = reviewed(study(RECORD))
    tab.keys("Home", "n")
    assert tab.text("#headline").startswith("Move 4")
    start_game(tab, "#replay", warns_at="3")
    before = {"D4": "b", "C5": "w", "D5": "b"}
    assert (tab.stones(), tab.page.is_disabled("#take-back")) == (before, True)
    tab.pick("G1")
    tab.see("#headline", "G1 is a mistake")
    tab.press("#punishment")
    assert len(tab.stones()) > 4
    tab.keys("Escape")
    tab.press("#take-back")
    tab.see("#headline", "Your turn")
    assert tab.stones() == before
    tab.pick("A1")
    tab.see("#headline", "A1 is a mistake")
    tab.page.wait_for_url("**#play")
    tab.page.reload()
    tab.press("#play-on")
    tab.see("#tally", "Moves: 5")
    stones = tab.stones()
    study.stop()
    tab = study()
    assert (tab.text("#headline"), tab.stones(), stones["A1"]) == ("Your turn", stones, "w")
    tab.keys("u")
    tab.see("#tally", "Moves: 3")


def test_one_button_gets_a_strong_network_and_the_review_starts_again(
    study, tmp_path, monkeypatch, closed_address
):
    def halting(reply):
        whole(reply, len(body) // 2)
        may_go_on.wait(60)
        reply.wfile.write(body[len(body) // 2 :])

    body, may_go_on = tiny_network(), threading.Event()
    monkeypatch.setattr(networks, "TIMINGS", 1)
    monkeypatch.setattr(networks, "TIMING_SECONDS", 0)
    monkeypatch.setattr("kosumi.engine.catalogue.download.CHUNK_BYTES", 64)
    entry = entry_fields("tiny", body, closed_address, elo=1)
    with catalogue_of(tmp_path / "c.toml", entry), hosting(saying(404), halting, body=body) as host:
        monkeypatch.setenv("KOSUMI_MIRROR", host.address)
        tab = reviewed(study(RECORD))
        assert not host.requests
        tab.press("#get-network")
        tab.see("#banners", "HTTP status 404")
        tab.press("#get-network")
        tab.see("#banners", r"Downloading, (4\d|50)%.*by a test. Licence: CC0")
        assert 0.4 <= float(tab.page.get_attribute("#banners progress", "value")) <= 0.5
        may_go_on.set()
        tab.see("#credit", "with tiny")
        assert (tab.text("#banners"), home.name_of(home.default_path())) == ("", "tiny")


def test_the_form_offers_the_network_that_a_rank_needs(
    study, human_file, tmp_path, monkeypatch, closed_address
):
    body = human_file.read_bytes()
    entry = entry_fields(HUMAN_NAME, body, closed_address, is_human_style=True)
    with catalogue_of(tmp_path / "c.toml", entry), hosting(body=body) as host:
        monkeypatch.setenv("KOSUMI_MIRROR", host.address)
        tab = study(None, "upright")
        tab.press("#play")
        tab.page.select_option("[name=strength]", "5k")
        tab.page.select_option("[name=side]", "white")
        assert tab.page.is_disabled("#start-game")
        tab.press("#get-ranks")
        tab.press("#start-game")
        tab.see("#headline", "Your turn")
        assert list(tab.stones().values()) == ["b"]
        assert "rank 5k" in tab.text("#players")
