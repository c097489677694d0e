"""Every recipe from end to end, at a tiny size."""

import re

import pytest
import torch

from kosumi.engine.errors import KosumiError
from kosumi.engine.network.bundled import BUNDLED
from kosumi.engine.network.loading import open_network
from kosumi.engine.params import SearchKind
from kosumi.engine.records.reader import read_first_game
from kosumi.engine.search.search import searches_served
from kosumi.native.board.position import Position
from kosumi.training.data.dataset import load_games
from kosumi.training.report.page import render
from kosumi.training.runs import read_rows
from tests.helpers import engine_of, evaluate, run_kosumi, searched
from tests.training.tiny import ALPHAGO, SELF_PLAY, ZETAGO, train


def check_it_plays(run, *kinds):
    network = open_network(run.latest_network)
    assert searches_served(network)[: len(kinds)] == list(kinds)
    for kind in searches_served(network):
        assert searched(engine_of(network, kind, threads=2), Position(4, 4), 40).root.visits == 40


def pictures(run):
    return re.findall(r'<img alt="([^"]*)"', render([run], ["B2 C3"], 8, {}).decode())


@pytest.mark.parametrize("name", ["alphago-zero", "alphazero", "thesis-5x5"])
def test_a_published_self_play_recipe(name, tmp_path):
    run = train(name, tmp_path, *SELF_PLAY)
    check_it_plays(run, SearchKind.PUCT)
    assert run.best_network.exists() == (name == "alphago-zero")
    assert read_rows(run.metrics)[-1]["samples"] == 320
    assert read_first_game(next(run.sample_games.iterdir())).width == 4
    assert any(run.tensorboard.iterdir())


@pytest.mark.slow
def test_fast_moves_up_through_the_sizes_and_is_reported(tmp_path):
    run = train("fast", tmp_path / "<b>", *SELF_PLAY, "selfplay.first_sizes=[[3, 4]]")
    check_it_plays(run, SearchKind.PUCT, SearchKind.GUMBEL)
    first, *_, last = read_rows(run.matches)
    assert (first["size"], last["size"], last["samples"]) == (3, 4, 320)

    assert run_kosumi("report", run.path, "--visits", 8).returncode == 0
    page = run.report.read_text()
    for part in ("Elo", "Policy loss", "against UCT", "Game length", "beside Search", "Layer 2"):
        assert re.search(f'<img alt="[^"]*{part}', page)
    assert "<b>" not in page
    assert not re.search(r'(src|href)="(?!data:)', page)
    with pytest.raises(KosumiError, match="B2 cannot be played"):
        render([run], ["B2 B2"], 8, {})
    assert (
        ".sgf, before move 2"
        in render([run], [f"{max(run.sample_games.iterdir())}:2"], 8, {}).decode()
    )


@pytest.mark.slow
def test_fast_takes_the_shape_and_weights_of_the_network_it_starts_from(tmp_path, bundled):
    quick = ["schedule.samples=16", "schedule.learning_rate=1e-6"]
    run = train("fast", tmp_path, *SELF_PLAY, *quick, f"model.start_from={BUNDLED}")
    before, after = (
        evaluate(n, Position(9, 9)) for n in (bundled, open_network(run.latest_network))
    )
    assert after["policy"] == pytest.approx(before["policy"], abs=0.01)


def test_muzero(tmp_path):
    run = train("muzero", tmp_path, *SELF_PLAY, "model.unroll=2")
    check_it_plays(run, SearchKind.PUCT, SearchKind.GUMBEL)
    assert "Layer 1: 8 of 8 channels" in pictures(run)
    commands = b"genmove b\nboardsize 4\ngenmove b\n"
    replies = run_kosumi("--model", run.latest_network, "--visits", 9, commands=commands).stdout
    assert re.fullmatch(r"\? .*4x4 only.*\s+=\s+= \w+\s+", replies.decode())


def test_alphago(tmp_path):
    stopped = train("alphago", tmp_path, *ALPHAGO, minutes=0)
    (first_game,) = load_games(stopped.games)
    run = train("alphago", tmp_path, *ALPHAGO)
    games = load_games(run.games)
    assert (len(games), games[0].moves.tolist()) == (8, first_game.moves.tolist())
    check_it_plays(run, SearchKind.ALPHAGO)
    assert "gradient_variance_with_baseline" in read_rows(run.stage("reinforce").metrics)[-1]
    assert {"Moves predicted", "Value loss", "Score against the first policy"} < set(pictures(run))
    # A lost network file is made again from the stages' checkpoints.
    first = evaluate(open_network(run.latest_network), Position(4, 4))
    run.latest_network.unlink()
    again = open_network(train("alphago", tmp_path, *ALPHAGO).latest_network)
    assert evaluate(again, Position(4, 4))["value"] == first["value"]


@pytest.mark.slow
def test_zetago_keeps_its_small_network_frozen(tmp_path):
    run = train("zetago", tmp_path, *ZETAGO, "reinforce.baseline=true", "loss.next_board=1.0")
    check_it_plays(run, SearchKind.ZETAGO)
    small, large = (run.stage(name).load().learner["average"] for name in ("small", "large"))
    torch.testing.assert_close(large["trunk.small.moves.weight"], small["moves.weight"])
    assert small["moves.weight"].any()
    assert "Next board loss" in pictures(run)
    refusal = run_kosumi("--model", run.latest_network, "--search", "puct", commands=b"genmove b\n")
    assert b"it plays with --search zetago" in refusal.stderr
    refusal = run_kosumi("play", "--model", run.latest_network)
    assert (refusal.stdout, b"4x4 only, not 9x9" in refusal.stderr) == (b"", True)


@pytest.mark.parametrize("kind", ["none", "weights"])
def test_zetago_s_controls(kind, tmp_path, capsys):
    run = train("zetago", tmp_path, *ZETAGO, f"transfer.kind={kind}")
    assert run.stage("small").checkpoint.exists() == (kind == "weights")
    check_it_plays(run, SearchKind.ZETAGO)
    assert "trained further" not in capsys.readouterr().out
    train("zetago", tmp_path, *ZETAGO, f"transfer.kind={kind}", "stages.small.samples=80")
    assert ("large began before small" in capsys.readouterr().out) == (kind == "weights")


@pytest.mark.parametrize(
    "game",
    ["connect_four", *(pytest.param(name, marks=pytest.mark.slow) for name in ("chess", "shogi"))],
)
def test_alphazero_beyond_go(game, tmp_path):
    pytest.importorskip("pyspiel")
    run = train("alphazero", tmp_path, *SELF_PLAY, f"game.name={game}", "game.most_moves=12")
    assert read_rows(run.metrics)[-1]["generation"] > 0
    assert b"Policy loss" in render([run], [], 8, {})
    with pytest.raises(KosumiError, match=f"it plays {game}, not Go"):
        open_network(run.latest_network)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (["game.name=ches"], "nearest is 'chess'"),
        (["game.name=kuhn_poker"], "perfect information"),
        (["game.name=chess", "search.transpositions=true"], "only Go has transpositions"),
        (["game.name=chess", "selfplay.handicap_share=0.1"], "only Go has a handicap"),
        (["replay.territory_share=0.1"], "only the rich features show the rules"),
    ],
)
def test_an_unfit_game_is_refused_before_any_work(settings, cause, tmp_path):
    pytest.importorskip("pyspiel")
    with pytest.raises(KosumiError, match=cause):
        train("alphazero", tmp_path / "run", *settings)
    assert not (tmp_path / "run").exists()
