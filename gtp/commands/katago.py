"""KataGo's extensions to GTP."""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.points import even_sided
from kosumi.engine.go.rulesets import as_fields, parse_rules_and_komi, with_fields
from kosumi.gtp.arguments import is_colour, parse_colour, parse_number, syntax_error
from kosumi.gtp.figures import UNAVAILABLE, raw_figures
from kosumi.gtp.katago.identity import describe_models
from kosumi.gtp.session import Session
from kosumi.native.board.position import Position

if TYPE_CHECKING:
    from kosumi.engine.network.runtime import Floats, Network, Outputs

SYMMETRIES = range(8)


def get_rules(session: Session) -> str:
    return json.dumps(as_fields(session.game.rules), separators=(",", ":"))


def set_rules(session: Session, rules: str, *more: str) -> None:
    parsed, komi = parse_rules_and_komi(" ".join([rules, *more]))
    session.set_rules(parsed)
    if komi is not None:
        session.choose_komi(komi)


def set_rule(session: Session, key: str, value: str) -> None:
    session.set_rules(with_fields(session.game.rules, {key: value}))


def get_models(session: Session) -> str:
    player = session.player()
    models = describe_models(player.search.settings.batch_size, player.network, player.human)
    return json.dumps(models, separators=(",", ":"))


def clear_cache(session: Session) -> None:
    session.player().search.forget()


def raw_network_output(session: Session, first: str, *others: str) -> str:
    """kata-raw-nn [COLOUR] SYMMETRY|all [OPTIMISM]"""
    return _raw_output(session, session.player().network, [first, *others])


def raw_human_output(session: Session, first: str, *others: str) -> str:
    player = session.player()
    if player.human is None:
        raise KosumiError("there is no human-style network; start with -human-model")
    if not player.style.profile:
        raise KosumiError("the human-style network needs a profile; set humanSLProfile")
    return _raw_output(session, player.human, [first, *others])


def _raw_output(session: Session, network: "Network | None", arguments: list[str]) -> str:
    position = session.position(parse_colour(arguments.pop(0)) if is_colour(arguments[0]) else None)
    if len(arguments) not in (1, 2):
        raise KosumiError("syntax error: expected [COLOUR] SYMMETRY [OPTIMISM]")
    symmetries = [number for number in SYMMETRIES if arguments[0].lower() in (str(number), "all")]
    if not symmetries:
        raise syntax_error("symmetry", arguments[0], "0 to 7, or all")
    optimism = parse_number("optimism", arguments[1]) if arguments[1:] else 0
    if not 0 <= optimism <= 1:
        raise syntax_error("optimism", arguments[1], "from 0 to 1")
    if network is None:
        raise KosumiError("this search uses no network")
    outputs = network.evaluate(
        position if network.knows_advantage else even_sided(position), symmetries
    )
    lines = []
    for row, symmetry in enumerate(symmetries):
        output = {name: values[row] for name, values in outputs.items()}
        numbers = _numbers(output, -position.to_move.sign, is_human=network.is_human_style)
        lines += [f"symmetry {symmetry}", *(f"{key} {value:.6f}" for key, value in numbers.items())]
        lines += _grids(position, output, optimism)
    return "\n".join(lines)


def _numbers(output: "Outputs", white: int, *, is_human: bool) -> dict[str, float]:
    raw, value = raw_figures(output, white), white * float(output.get("value", 0))
    has_result, mean = max(1 - raw["rawNoResultProb"], 1e-9), raw["rawScoreSelfplay"]
    square = mean**2 / has_result + float(output.get("score_spread", 0)) ** 2 * has_result
    scores = {
        "whiteLead": raw["rawLead"],
        "whiteScoreSelfplay": mean,
        "whiteScoreSelfplaySq": square,
        "varTimeLeft": raw["rawVarTimeLeft"],
    }
    return {
        "whiteWin": (has_result + value) / 2,
        "whiteLoss": (has_result - value) / 2,
        "noResult": raw["rawNoResultProb"],
        **({"whiteScore": mean, "whiteScoreSq": square} if is_human else scores),
        "shorttermWinlossError": float(output.get("value_error", UNAVAILABLE)),
        "shorttermScoreError": raw["rawStScoreError"],
    }


def _grids(position: Position, output: "Outputs", optimism: float) -> Iterator[str]:
    optimistic = output.get("optimistic_policy", output["policy"])
    policy = output["policy"] ** (1 - optimism) * optimistic**optimism
    policy = np.where(position.legal_moves(), policy / policy.sum(), np.nan)
    yield "policy"
    yield from _grid(policy[:-1], position)
    yield f"policyPass {policy[-1]:.6f}"
    if "ownership" in output:
        yield "whiteOwnership"
        yield from _grid(-position.to_move.sign * output["ownership"], position)


def _grid(values: "Floats", position: Position) -> Iterator[str]:
    for row in values.reshape(position.height, position.width):
        yield " ".join(f"{value:9.6F}" for value in row)
