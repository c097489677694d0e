"""The parts of self-play, one at a time."""

import itertools
import threading
from concurrent.futures import Future

import numpy as np
import pytest

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.handicap import fixed_handicap
from kosumi.engine.network.bundled import BUNDLED
from kosumi.engine.search.search import new_tree, selection_rule
from kosumi.native.board.rules import Colour
from kosumi.native.features.planes import KOMI_SCALAR, TERRITORY_SCALAR
from kosumi.native.search.python_environment import PythonEnvironment
from kosumi.native.search.searcher import Evaluations, Searcher
from kosumi.training.domain import played_on
from kosumi.training.recipes.loading import load_recipe
from kosumi.training.recipes.schema import search_params
from kosumi.training.runs import RunFolder
from kosumi.training.selfplay.agent import play_against_itself
from kosumi.training.selfplay.generations import UCT, Generations, ratings
from kosumi.training.selfplay.pool import WorkerPool
from kosumi.training.selfplay.record import as_npz, load_records
from kosumi.training.selfplay.replay import Prefetcher, ReplayBuffer, make_batch
from kosumi.training.selfplay.resignation import NEVER_RESIGN, resignation_threshold
from kosumi.training.selfplay.worker import (
    MatchResult,
    MatchTask,
    SelfPlayTask,
    SelfPlayWorker,
    domain_of,
)
from tests.helpers import plain_network
from tests.training.tiny import SELF_PLAY, train

FAST = load_recipe("fast", [*SELF_PLAY, "game.size=5", "replay.search_value_share=0"])
NETWORK = BUNDLED.read_bytes()


def state_before(domain, game, ply):
    return played_on(domain.start(game.komi), game.actions[:ply])


def self_play(recipe, count, resigns_below=NEVER_RESIGN):
    worker = SelfPlayWorker(recipe, seed=0)
    task = SelfPlayTask(NETWORK, {recipe.game.size: 1}, resigns_below, 0)
    games = worker.run(task).records
    while len(games) < count:
        games += worker.run(task._replace(network=b"")).records
    return games[:count]


@pytest.fixture(scope="module")
def records():
    return self_play(FAST, 8)


def test_a_game_s_record_agrees_with_its_replay(records):
    for game in records:
        state = state_before(domain_of(FAST), game, len(game.actions))
        assert state.result()[:2] == (game.outcome, game.score)
        for target, ply in enumerate(game.target_plies):
            legal = state_before(domain_of(FAST), game, ply).position.legal_moves()
            assert legal[game.stored_policy(target)[0]].all()
    assert len({game.actions.tobytes() for game in records}) == len(records)
    # Playout caps: only some of the moves are learned from.
    assert (
        0.2 < sum(len(g.target_plies) for g in records) / sum(len(g.actions) for g in records) < 0.6
    )


@pytest.mark.parametrize("kind", ["gumbel", "puct"])
def test_nobody_passes_early_or_is_taught_to(kind):
    def first_pass(share):
        settings = "game.size=5", f"search.kind={kind}", f"selfplay.earliest_pass={share}"
        recipe = load_recipe("fast", [*SELF_PLAY, *settings, "search.root_temperature=100"])
        plies = []
        for game in self_play(recipe, 12):
            plies += np.flatnonzero(game.actions == 25).tolist()
            targets = enumerate(game.target_plies)
            plies += [ply for target, ply in targets if 25 in game.stored_policy(target)[0]]
        return min(plies)

    assert first_pass(0) < 10 <= first_pass(0.4)


@pytest.mark.parametrize("name", ["alphazero", "muzero-paper"])
def test_the_search_is_the_published_one_for_values_from_0_to_1(name):
    """Each first action ends the game, so the visits can be worked out from the paper's formula."""
    outcomes, visits = np.array([0.5, -0.8, 0.3, 0.1, -0.2, 0.7, 0.0, 0.4]), np.zeros(8)
    priors = np.array([0.4, 0.25, 0.15, 0.1, 0.05, 0.03, 0.015, 0.005], np.float32)
    for total in range(200):
        rate = 1.25 + np.log(1 + total / 19652)
        bonus = rate * priors * np.sqrt(total + 0.01) / (1 + visits)
        visits[np.argmax(np.where(visits, (1 + outcomes) / 2, 0) + bonus)] += 1

    def look(line):
        return (-1, [], outcomes[line[0]]) if line else (1, list(range(8)), 0)

    params = search_params(load_recipe(name).search)
    tree, game = new_tree(params, 8, 1), PythonEnvironment(8, 1, look, lambda row: None)
    outputs = Evaluations(np.zeros((5, 1), np.float32), np.log(priors)[None])
    searcher = Searcher(tree, game, selection_rule(params), 0, outputs)
    while tree.visits <= 200:
        searcher.gather(1, 201)
        searcher.deliver()
    assert tree.root_statistics().visits == pytest.approx(visits, abs=1)


def test_a_side_resigns_below_the_threshold_unless_the_game_is_played_out():
    # With this komi White loses even with the whole board.
    config = ["game.size=5", "game.komi=-25.5", "selfplay.played_out_share=0.5"]
    games = self_play(load_recipe("alphazero", [*SELF_PLAY, *config]), 24, resigns_below=-0.5)
    assert {game.may_resign for game in games} == {True, False}
    for game in games:
        assert np.isnan(game.score) == game.may_resign
        assert game.outcome == 1


def test_targets_turn_with_their_planes_and_take_the_mover_s_view(records):
    game = max(records, key=lambda game: len(game.target_plies))
    target, domain = len(game.target_plies) // 2, domain_of(FAST)
    batch = make_batch(domain, [(game, target)] * 32, FAST.replay, 0, np.random.default_rng(0))
    own, other = (batch.planes[:, plane].flatten(1) for plane in (1, 2))
    assert len({row.numpy().tobytes() for row in own}) > 1
    assert not (batch.policy[:, :-1] * (own + other)).any()
    side = game.sides[game.target_plies[target]]
    stones = state_before(domain, game, game.target_plies[target]).position.stones()
    assert ((own - other) * batch.ownership).sum(1).tolist() == [stones @ game.ownership] * 32
    assert batch.outcome.tolist() == [side * game.outcome] * 32
    assert batch.score.tolist() == [side * game.score] * 32


def test_the_value_target_mixes_the_result_with_the_search(records):
    game = records[0]._replace(outcome=1.0, values=np.full(len(records[0].actions), -0.5))
    config = FAST.replay.model_copy(update={"search_value_share": 0.2})
    batch = make_batch(domain_of(FAST), [(game, 0)], config, 0, np.random.default_rng(0))
    assert batch.outcome.item() == pytest.approx(0.7 * game.sides[game.target_plies[0]])


def test_an_unroll_follows_the_game_and_keeps_its_result_past_the_end(records):
    game = records[0]._replace(outcome=1.0)
    target = len(game.target_plies) - 1
    config = FAST.replay.model_copy(update={"symmetries": False})
    ply, steps = game.target_plies[target], len(game.actions) - game.target_plies[target] + 2
    batch = make_batch(domain_of(FAST), [(game, target)], config, steps, np.random.default_rng(0))
    assert batch.actions[0, :-2].tolist() == game.actions[ply:].tolist()
    assert batch.outcome.tolist() == [game.sides[ply] * (-1) ** k for k in range(steps + 1)]
    assert not batch.policy[1:].any()


def test_the_replay_buffer_grows_stays_bounded_and_reads_back(records, tmp_path):
    config = FAST.replay.model_copy(update={"first_games": 8, "growth": 0.5, "most_games": 20})
    buffer, sizes = ReplayBuffer(config, RunFolder(tmp_path)), []
    for _ in range(9):
        buffer.add(records)
        buffer.save()
        buffer.prune()
        sizes.append(len(buffer.records))
    assert sizes[:5] == [8, 12, 16, 20, 20]
    assert len(list(RunFolder(tmp_path).replay.iterdir())) == 3

    kept, played = list(buffer.records), buffer.state()
    buffer.add(records[:3])
    buffer.save()  # as if the run were killed before its checkpoint
    resumed = ReplayBuffer(config, RunFolder(tmp_path))
    resumed.restore(played)
    np.testing.assert_equal(resumed.records, kept)
    assert len(list(RunFolder(tmp_path).replay.iterdir())) == 3


def test_the_window_is_a_share_of_the_work_whatever_the_boards(records, tmp_path):
    config = FAST.replay.model_copy(update={"first_games": 1, "growth": 0.5, "most_games": 999})
    buffer = ReplayBuffer(config, RunFolder(tmp_path))
    buffer.add([records[0]] * 160)
    assert len(buffer.records) == 80
    buffer.add([records[0]._replace(size=10)] * 10)  # as much work again
    assert [game.size for game in buffer.records] == [10] * 10
    assert buffer.positions_kept == 10 * len(records[0].target_plies)
    buffer.save()
    resumed = ReplayBuffer(config, RunFolder(tmp_path))
    resumed.restore(buffer.state())
    assert (resumed.games_by_size, len(resumed.records)) == ({5: 160, 10: 10}, 10)


def test_a_worker_keeps_the_games_of_each_size_going_between_tasks():
    worker, sizes = SelfPlayWorker(FAST, seed=0), []
    worker.run(task := SelfPlayTask(NETWORK, {3: 0.5, 4: 0.5}, NEVER_RESIGN, 0))
    while len(sizes) < 30:  # a task is one batch, far less than a game
        sizes += [game.size for game in worker.run(task._replace(network=b"")).records]
    assert set(sizes) == {3, 4}


def test_a_worker_reports_even_when_the_cache_answers_whole_games(monkeypatch):
    def at_most_a_thousand(*arguments, begun=itertools.count()):  # noqa: B008
        assert next(begun) < 1000, "the task would never end"
        return play_against_itself(*arguments)

    monkeypatch.setattr("kosumi.training.selfplay.worker.play_against_itself", at_most_a_thousand)
    alike = "game.size=2", "game.most_moves=1", "selfplay.komi_spread=0", "selfplay.evened_share=0"
    worker = SelfPlayWorker(load_recipe("fast", [*SELF_PLAY, *alike]), seed=0)
    worker.run(task := SelfPlayTask(NETWORK, {2: 1}, NEVER_RESIGN, 0))
    *_, last = [worker.run(task._replace(network=b"")) for _ in range(60)]
    assert last.records
    assert not last.evaluations


def test_a_batch_holds_each_position_as_the_game_had_it(records):
    drawn = [(game, target) for game in records for target in range(len(game.target_plies))]
    domain, config = domain_of(FAST), FAST.replay.model_copy(update={"symmetries": False})
    batch = make_batch(domain, drawn, config, 0, np.random.default_rng(0))
    for row, (game, target) in enumerate(drawn):
        position = state_before(domain, game, game.target_plies[target]).position
        inputs = batch.planes[row].numpy(), batch.scalars[row].numpy()
        np.testing.assert_equal(inputs, domain.layout.features.encode(position))
        moves, chances = game.stored_policy(target)
        assert batch.policy[row, moves.tolist()].numpy() == pytest.approx(chances, abs=0.01)


def test_a_position_shown_under_territory_scoring_keeps_its_count(records):
    drawn = [(game, target) for game in records for target in range(len(game.target_plies))]
    area, territory = (
        make_batch(domain_of(FAST), drawn, config, 0, np.random.default_rng(0))
        for share in (0, 1)
        for config in [FAST.replay.model_copy(update={"territory_share": share})]
    )
    assert territory.scalars[:, TERRITORY_SCALAR].all()
    assert not area.scalars[:, TERRITORY_SCALAR].any()
    # That input is the komi with the stones played so far charged to it.
    assert territory.scalars[:, KOMI_SCALAR].tolist() == area.scalars[:, KOMI_SCALAR].tolist()
    assert territory.score.tolist() == area.score.tolist()


def test_a_handicap_game_begins_on_the_star_points_and_white_moves_next():
    settings = "game.size=7", "selfplay.handicap_share=1", "selfplay.random_opening=0"
    recipe, handicaps = load_recipe("fast", [*SELF_PLAY, *settings]), set()
    for game in self_play(recipe, 8):
        stones = 1 + game.actions[:8].tolist().count(49)
        position = state_before(domain_of(recipe), game, 2 * stones - 1).position
        assert set(np.flatnonzero(position.stones() > 0)) == set(fixed_handicap(7, 7, stones))
        assert (position.to_move, position.stones().min()) == (Colour.WHITE, 0)
        assert game.target_plies[0] >= position.plies
        handicaps.add(stones)
    assert len(handicaps) > 1


def test_batches_are_made_on_other_threads_and_come_in_their_order():
    prefetcher, numbers = Prefetcher(threads=3), itertools.count()

    def plan():
        number = next(numbers)
        return lambda: (number, threading.current_thread())

    order, threads = zip(*(prefetcher.take(plan) for _ in range(20)), strict=True)
    prefetcher.close()
    assert order == tuple(range(20))
    assert threading.current_thread() not in threads


def test_every_position_is_as_likely_and_a_batch_has_one_size(records, tmp_path):
    buffer, random = ReplayBuffer(FAST.replay, RunFolder(tmp_path)), np.random.default_rng(0)
    buffer.add([*records[:2], records[2]._replace(size=7)])
    draws = [buffer.draw(8, random) for _ in range(1500)]
    assert all(len({game.size for game, _ in draw}) == 1 for draw in draws)
    names = [f"{id(game)} {target}" for draw in draws for game, target in draw]
    counts = np.unique(names, return_counts=True)[1]
    assert len(counts) == buffer.positions
    assert counts.max() < 1.7 * counts.min()


def test_a_damaged_replay_file_is_named(records, tmp_path):
    (path := tmp_path / "games.npz").write_bytes(as_npz(records)[:300])
    with pytest.raises(KosumiError, match=r"games\.npz is damaged"):
        load_records(path)


def test_the_threshold_is_the_boldest_that_is_seldom_wrong(records):
    def game(lowest, outcome):
        values, sides = np.array([0, 0, lowest]), np.array([1, -1, 1])
        return records[0]._replace(values=values, sides=sides, outcome=outcome, may_resign=False)

    comebacks, losses = [game(-0.93, 1)] * 5, [game(-0.99, -1)] * 100
    assert resignation_threshold(losses + comebacks, 0.05) == pytest.approx(-0.94)
    assert resignation_threshold(losses + comebacks, 0.25) == pytest.approx(-0.5)
    assert resignation_threshold(losses[:40], 0.05) == NEVER_RESIGN  # too few to show it
    # Old games alone prove no bolder threshold, nor hide the newest network's mistakes.
    assert resignation_threshold(losses * 5, 0.05) == pytest.approx(-0.9)
    assert resignation_threshold(losses * 4 + comebacks, 0.05) == pytest.approx(-0.9)
    assert resignation_threshold(comebacks + losses * 4, 0.05) == pytest.approx(-0.94)


def test_each_board_has_its_own_ratings_with_uct_or_the_oldest_at_0():
    def match(generation, opponent, wins, losses, size):
        tally = {"wins": wins, "losses": losses, "draws": 0}
        return {"generation": generation, "opponent": opponent, "size": size, **tally}

    matches = [match(1, 0, 7600, 2400, 5), match(1, UCT, 50, 50, 5), match(2, 1, 2400, 7600, 19)]
    for size, expected in {5: {UCT: 0, 0: -200, 1: 0}, 19: {1: 0, 2: -200}, 9: {}}.items():
        elos = {number: rating.elo for number, rating in ratings(matches, size).items()}
        assert elos == pytest.approx(expected, abs=1)


def test_generations_are_kept_at_widening_gaps_and_play_the_last_two_of_those(tmp_path):
    config = load_recipe("fast", ["evaluation.kept_generations=2", "evaluation.uct_games=0"])
    generations, opponents = Generations(config.evaluation, run := RunFolder(tmp_path), {}), []
    for number in range(21):
        generations.add(b"%d" % number, number, 5)
        opponents.append({task.match: len(task.games) for task in generations.match_tasks()})
        generations.publish_and_prune()
    kept = sorted(int(path.stem) for path in run.generations.iterdir())
    assert kept == [0, 1, 2, 3, 4, 6, 8, 12, 16, 19, 20]
    assert opponents[17:] == [{12: 16, 16: 16}] * 4
    assert [int(path.stem) for path in run.lasting_networks()] == kept[-3::-1]


@pytest.mark.parametrize(("wins", "champion"), [(10, 0), (11, 1)])
def test_the_gate_promotes_at_55_percent(wins, champion, tmp_path):
    config = load_recipe("alphago-zero", ["evaluation.games=20", "evaluation.uct_games=0"])
    generations = Generations(config.evaluation, run := RunFolder(tmp_path), {})
    generations.add(b"0", 0, 5)
    generations.add(b"1", 100, 5)
    generations = Generations(
        config.evaluation, run, generations.state()
    )  # a resumed run plays what was left
    assert not generations.is_due(10**9)
    for task in generations.match_tasks():
        assert task.networks == (b"1", b"0")
        generations.score(
            MatchResult(task.match, [1 if game < wins else -1 for game in task.games], 0)
        )
    generations.publish_and_prune()
    assert run.best_network.read_bytes() == b"%d" % champion
    assert generations.is_due(10**9)


def test_a_match_task_alternates_colours_and_scores_for_the_first_network():
    recipe = load_recipe("alphazero", [*SELF_PLAY, "game.komi=99", "model.history=1"])
    report = SelfPlayWorker(recipe, 0).run(MatchTask(UCT, range(1, 5), (plain_network(), None), 4))
    assert sorted(report.outcomes) == [-1, -1, 1, 1]


def test_both_colours_get_each_random_opening_of_a_match(monkeypatch):
    openings = []

    def note(state, *_):
        openings.append(state.position.stones().tobytes())
        yield from ()
        return 1

    monkeypatch.setattr("kosumi.training.selfplay.worker.play_evaluation_game", note)
    recipe = load_recipe("alphazero", [*SELF_PLAY, "model.history=1"])
    SelfPlayWorker(recipe, 0).run(MatchTask(UCT, range(8), (plain_network(), None), 4))
    assert openings[::2] == openings[1::2]
    assert len(set(openings)) == 4


class FlakyBackend:
    lost_worker_errors = (ConnectionError,)

    def __init__(self, fails):
        self.fails, self.started = fails, 0

    def capacity(self):
        return 1

    def start_worker(self, seed):
        self.started += 1
        return self.started

    def submit(self, worker, task):
        future = Future()
        if self.fails(worker, task):
            future.set_exception(ConnectionError("it is gone"))
        else:
            future.set_result(task)
        return future

    def stop_worker(self, worker):
        pass


def poll(backend, *match_tasks):
    pool = WorkerPool(backend, None, print)
    self_play_task = SelfPlayTask(NETWORK, {5: 1}, 0, 0)
    pool.match_tasks += match_tasks
    return [report for _ in range(30) for report in pool.poll(self_play_task, 0)]


def test_a_lost_worker_s_match_task_goes_to_its_successor_once():
    task = MatchTask(0, range(2), (b"", None), 5)
    backend = FlakyBackend(lambda worker, task: worker == 1 and task is task)
    assert poll(backend, task).count(task) == 1
    assert backend.started == 2


def test_workers_that_cannot_start_stop_the_run():
    with pytest.raises(KosumiError, match="keep dying as they start: it is gone"):
        poll(FlakyBackend(lambda *_: True))


def test_each_worker_is_sent_a_network_once():
    pool, first = WorkerPool(FlakyBackend(lambda *_: False), 2, print), b"first"
    tasks = [SelfPlayTask(network, {5: 1}, 0, 0) for network in [first] * 3 + [b"second"] * 3]
    sent = [done.network for task in tasks for done in pool.poll(task, 0)]
    assert len(sent) == 20
    assert list(filter(None, sent)) == [first, first, b"second", b"second"]


@pytest.mark.parametrize(("most_moves", "warnings"), [(7, 1), (32, 0)])
def test_a_run_warns_once_when_its_games_collapse(
    tmp_path, capsys, monkeypatch, most_moves, warnings
):
    monkeypatch.setattr("kosumi.training.selfplay.method.FEWEST_JUDGED_GAMES", 4)
    monkeypatch.setattr("kosumi.training.selfplay.method.MOST_SHORT_GAMES", 0.9)
    settings = f"game.most_moves={most_moves}", "schedule.samples=64", "evaluation.uct_games=0"
    train("alphazero", tmp_path, *SELF_PLAY, *settings)
    assert capsys.readouterr().out.count("ended very early") == warnings
