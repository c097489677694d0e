"""The experiments of the AlphaGo family's papers. Each yields its tables as they are ready."""

from collections.abc import Callable, Iterator
from typing import Any

from kosumi.engine.rating import Tally
from kosumi.native.board.rules import Colour
from kosumi.research.experiment import Experiment, Plan, Table, percent, player
from kosumi.research.players import KOSUMI, Player
from kosumi.research.tournament import Board, usual_board
from kosumi.training.recipes.loading import load_recipe
from kosumi.training.report.curves import samples_of
from kosumi.training.runs import Row, RunFolder, cpu_seconds, read_rows
from kosumi.training.selfplay.generations import UCT, tally_of

RATED, HELD_OUT = "--visits 64", 8192
SAMPLING = "--visits 1 --set policy_temperature=1"


def five_by_five(experiment: Experiment) -> Iterator[Table]:
    """Train each self-play recipe on 5x5, and match it against its first generation and UCT."""
    names = "fast", "thesis-5x5", "alphago-zero", "alphazero", "muzero"
    changes = {"game.size": 5, "game.komi": 0, "evaluation.uct_games": 0}
    runs, table = experiment.train({name: (name, changes) for name in names}), []
    for name, run in runs.items():
        rows, board = read_rows(run.metrics), _board(run)
        first, uct = player(run, RATED, run.lasting_networks()[-1]), _uct(1000)
        wrong = [row["wrong_resignations"] for row in rows if "wrong_resignations" in row]
        table.append(
            {"Recipe": name, "Games played": rows[-1]["games"], **_cost(run)}
            | {"Against its first generation": experiment.match(player(run, RATED), first, board)}
            | {"Against UCT": experiment.match(player(run, "--visits 200"), uct, board)}
            | {"Wrong resignations, at worst": f"{max(wrong):.1%}" if wrong else ""}
        )
    yield table
    experiment.report(runs)


def thesis(experiment: Experiment) -> Iterator[Table]:
    """Match the thesis's generations against its UCT from the empty board, by colour."""
    changes = {"evaluation.generation_samples": 102_400, "evaluation.games": 0}
    runs = experiment.train({"thesis": ("thesis-5x5", changes | {"evaluation.uct_games": 0})})
    run, table = runs["thesis"], []
    board, values = _board(run)._replace(opening=0), run.stored_recipe().values()
    limit = f"--visits {values['evaluation.simulations']}"
    for samples, network in sorted({samples_of(n): n for n in run.lasting_networks()}.items()):
        row: dict[str, object] = {"Samples": samples}
        for visits in values["evaluation.simulations"], values["evaluation.uct_simulations"]:
            uct = _uct(visits, f"--set exploration={values['evaluation.uct_exploration']}")
            for colour in Colour:
                score = experiment.match(player(run, limit, network), uct, board, colour)
                row[f"As {colour.name.title()} against {uct.name}"] = score
        table.append(row)
    yield table
    experiment.report(runs)


def architectures(experiment: Experiment) -> Iterator[Table]:
    """Train AlphaGo Zero's four architectures on the same records."""
    common = _supervised_like_alphago_zero(experiment)
    plans: dict[str, Plan] = {
        f"{towers}-{blocks}": (
            "supervised",
            common | {"model.separate": towers == "sep", "model.plain": blocks == "conv"},
        )
        for blocks in ("res", "conv")
        for towers in ("dual", "sep")
    }
    runs = experiment.train(plans)
    board = usual_board(runs["dual-res"].stored_recipe().values()["data.size"], 7.5)
    elos = experiment.ratings([player(run, RATED) for run in runs.values()], board)
    yield [
        {"Architecture": name, **_cost(run), "Elo": elo, **_on_records(run, _last_row(run))}
        for (name, run), elo in zip(runs.items(), elos, strict=True)
    ]
    experiment.report(runs)


def supervised(experiment: Experiment) -> Iterator[Table]:
    """Train one network on records and one by self-play, and follow both on held-out records."""
    imitating = _supervised_like_alphago_zero(experiment)
    playing = experiment.data() | {"game.size": imitating["data.size"]}
    playing |= {"schedule.held_out_samples": HELD_OUT, "evaluation.uct_games": 0}
    runs = experiment.train(
        {"supervised": ("supervised", imitating), "self-play": ("alphago-zero", playing)}
    )
    players = [player(run, RATED, path) for run in runs.values() for path in run.lasting_networks()]
    players = list({each.name: each for each in players}.values())
    elos = experiment.ratings(players, _board(runs["self-play"]))
    yield [{"Network": each.name, "Elo": elo} for each, elo in zip(players, elos, strict=True)]
    yield [
        {"Run": name, **_cost(run, row), **_on_records(run, row)}
        for name, run in runs.items()
        for rows in [read_rows(run.metrics)]
        for row in rows[:: -max(1, len(rows) // 5)][::-1]
    ]
    experiment.report(runs)


def alphago_policy(experiment: Experiment) -> Iterator[Table]:
    """Train AlphaGo's policy and its rollout policy on records, and nothing else."""
    changes = experiment.data() | {"game.size": experiment.size or 19}
    changes |= {"model.blocks": 10, "stages.policy.batch_size": 128}
    changes |= {"stages.policy.hours": 0.95, "stages.rollout.hours": 0.05}
    changes |= {"stages.reinforce.samples": 0, "stages.value.samples": 0}
    runs = experiment.train(
        {"alphago": ("alphago", changes | {"schedule.held_out_samples": HELD_OUT})}
    )
    yield _accuracies(runs["alphago"])
    experiment.report(runs)


def alphago(experiment: Experiment) -> Iterator[Table]:
    """Train all of AlphaGo, and set its value network beside its rollouts."""
    from kosumi.training.data.dataset import load_games, split
    from kosumi.training.staged.value_error import value_errors

    opponent = experiment.opponent()
    shares = {"policy": 0.4, "rollout": 0.05, "reinforce": 0.2, "value": 0.35}
    changes: dict[str, Any] = {f"stages.{name}.hours": share for name, share in shares.items()}
    changes |= experiment.data() if experiment.records else {}
    changes["game.size"] = experiment.size or (19 if experiment.records else 9)
    run = (runs := experiment.train({"alphago": ("alphago", changes)}))["alphago"]
    yield _accuracies(run)
    yield [{"Policy": "reinforced", **_against_start(run, "reinforce")}]
    board = _board(run)
    games = [game for game in load_games(run.games) if game.width == game.height == board.size]
    held_out = split(games, run.stored_recipe().values()["data.held_out"]).validation
    yield list(value_errors(run, held_out[: experiment.games]))
    searchers = {
        weight: player(run, f"--search alphago --visits 800 --set rollout_weight={weight}")
        for weight in ("0", "0.5", "1")
    }
    yield [
        {"Lambda": weight, f"Against {opponent.name}": experiment.match(each, opponent, board)}
        for weight, each in searchers.items()
    ]
    experiment.report(runs)


def muzero(experiment: Experiment) -> Iterator[Table]:
    """Train MuZero on 9x9, and match it against UCT and the outside engine."""
    opponents = _uct(1000), experiment.opponent()
    changes = {"game.size": experiment.size or 9, "game.komi": 7.5}
    run = (runs := experiment.train({"muzero": ("muzero", changes)}))["muzero"]
    own, board = player(run, "--visits 200"), _board(run)
    scores = {f"Against {each.name}": experiment.match(own, each, board) for each in opponents}
    yield [{"Games played": _last_row(run)["games"], **_cost(run), **scores}]
    experiment.report(runs)


def zetago(experiment: Experiment) -> Iterator[Table]:
    """Try ZetaGo's two improvements on the small board, and each kind of transfer on the large."""
    small = {"stages.small.hours": 1, "stages.large.samples": 0}
    both = {"stages.small.hours": 1 / 3, "stages.large.hours": 2 / 3}
    improvements: dict[str, Plan] = {
        "neither": ("zetago", small),
        "next-board": ("zetago", small | {"loss.next_board": 1}),
        "baseline": ("zetago", small | {"reinforce.baseline": True}),
    }
    transfers: dict[str, Plan] = {
        "paper": ("zetago", both | {"transfer.kind": "paper"}),
        "weights": ("zetago", both | {"transfer.kind": "weights"}),
        "none": ("zetago", {"transfer.kind": "none", "stages.large.hours": 1}),
    }
    runs = experiment.train(improvements | transfers)
    yield [{"Improvement": name, **_against_start(runs[name], "small")} for name in improvements]
    control, board = player(runs["none"], SAMPLING), _board(runs["none"])
    yield [
        {"Kind": kind, "Games played": _last_row(runs[kind].stage("large"))["games"]}
        | {"Against none": "" if own == control else experiment.match(own, control, board)}
        for kind in transfers
        for own in [player(runs[kind], SAMPLING)]
    ]
    experiment.report(runs)


def beyond_go(experiment: Experiment) -> Iterator[Table]:
    """Train AlphaZero on other games, and match it against OpenSpiel's bot at equal simulations."""
    changes = {"evaluation.uct_games": experiment.games, "evaluation.uct_simulations": 64}
    names = "tic_tac_toe", "connect_four"
    runs = experiment.train({name: ("alphazero", changes | {"game.name": name}) for name in names})
    yield [
        {"Game": name, **_cost(run), "Against OpenSpiel's bot": percent(tally_of(match))}
        for name, run in runs.items()
        for match in [each for each in read_rows(run.matches) if each["opponent"] == UCT][-1:]
    ]
    experiment.report(runs)


EXPERIMENTS: dict[str, Callable[[Experiment], Iterator[Table]]] = {
    each.__name__.replace("_", "-"): each
    for each in (
        *(five_by_five, thesis, architectures, supervised),
        *(alphago_policy, alphago, muzero, zetago, beyond_go),
    )
}


def _supervised_like_alphago_zero(experiment: Experiment) -> dict[str, Any]:
    """Return the changes that give `supervised` the network and optimiser of `alphago-zero`."""
    values = load_recipe("alphago-zero").values()
    changes = {
        key: values[key] for key in values if key.startswith(("model.", "schedule.", "loss."))
    }
    changes |= {"schedule.hours": 1, "schedule.held_out_samples": HELD_OUT}
    return changes | experiment.data() | {"data.size": experiment.size or 19}


def _uct(visits: int, options: str = "") -> Player:
    return Player(f"UCT at {visits:,}", f"{KOSUMI} --search uct --visits {visits} {options}")


def _board(run: RunFolder) -> Board:
    values = run.stored_recipe().values()
    return usual_board(values["game.size"], values["game.komi"])


def _last_row(run: RunFolder) -> Row:
    return read_rows(run.metrics)[-1]


def _cost(run: RunFolder, row: Row | None = None) -> dict[str, object]:
    row = row or _last_row(run)
    return {"Samples": row["samples"], "CPU minutes": round(cpu_seconds(row) / 60)}


def _share(share: float, count: int) -> str:
    """Give a mean of scores that are 0, ½ or 1, with its interval."""
    wins, draws = divmod(round(2 * share * count), 2)
    return percent(Tally(wins, count - wins - draws, draws))


def _on_records(run: RunFolder, row: Row) -> dict[str, object]:
    positions = run.stored_recipe().schedule.held_out_samples
    cells: dict[str, object] = {"Moves predicted": _share(row["accuracy"], positions)}
    return cells | ({"Value's squared error": row["value_error"]} if "value_error" in row else {})


def _accuracies(run: RunFolder) -> Table:
    return [
        {"Stage": name, **_cost(stage), **_on_records(run, _last_row(stage))}
        for name in ("policy", "rollout")
        if (stage := run.stage(name)).metrics.exists()
    ]


def _against_start(run: RunFolder, stage: str) -> dict[str, object]:
    row, games = (
        _last_row(run.stage(stage)),
        run.stored_recipe().values()["reinforce.measured_games"],
    )
    score = _share(row["score_against_start"], games)
    return {"Games played": row["games"], "Against the policy that it began with": score}
