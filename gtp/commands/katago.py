"""KataGo's extensions to GTP."""

import json
import logging
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from kosumi.engine.errors import KosumiError, unknown
from kosumi.engine.go.rulesets import as_fields, parse_rules_and_komi, with_fields
from kosumi.engine.params import KATAGO_NAMES, Params, is_setting
from kosumi.engine.values import as_text
from kosumi.gtp.fields import UNAVAILABLE, raw_fields
from kosumi.gtp.katago import parameters
from kosumi.gtp.protocol import is_colour, parse_colour, parse_number, syntax_error
from kosumi.gtp.session import Session
from kosumi.native.board.position import Position

if TYPE_CHECKING:
    from kosumi.engine.network.evaluator import Outputs
    from kosumi.engine.network.runtime import Floats

SYMMETRIES = range(8)
# KataGo lists these parameters as strings, and the others as what they are.
_LISTED_AS_TEXT = (
    "allowResignation",
    "ponderingEnabled",
    "antiMirror",
    "genmoveAntiMirror",
    "analysisWideRootNoise",
    "analysisIgnorePreRootHistory",
    "delayMoveScale",
    "delayMoveMax",
)

log = logging.getLogger(__name__)


def get_rules(session: Session) -> str:
    return json.dumps(as_fields(session.game.rules), separators=(",", ":"))


def set_rules(session: Session, rules: str, *more: str) -> None:
    parsed, komi = parse_rules_and_komi(" ".join([rules, *more]))
    session.set_rules(parsed)
    if komi is not None:
        session.choose_komi(komi)


def set_rule(session: Session, key: str, value: str) -> None:
    session.set_rules(with_fields(session.game.rules, {key: value}))


def list_parameters(session: Session) -> str:
    return " ".join(parameters.values_in(Params()))


def get_parameter(session: Session, name: str) -> str:
    if name in parameters.FIXED:
        return as_text(parameters.FIXED[name])
    if not is_setting(name):
        raise unknown("setting", name[:60], KATAGO_NAMES)
    return as_text(session.engine().params.shown(name))


def get_parameters(session: Session) -> str:
    values = parameters.values_in(session.engine().params)
    values |= {name: as_text(values[name]) for name in _LISTED_AS_TEXT}
    return json.dumps(values, separators=(",", ":"))


def set_parameter(session: Session, name: str, text: str = "") -> None:
    _set(session, {name: text})


def set_parameters(session: Session, *words: str) -> None:
    try:
        given = json.loads(" ".join(words))
    except (ValueError, RecursionError):
        given = None
    if not isinstance(given, dict):
        raise KosumiError("syntax error: expected a JSON object")
    _set(session, given)


def _set(session: Session, settings: Mapping[str, object]) -> None:
    """Apply all of the settings, or none."""
    engine = session.engine()
    followed = {name: v for name, v in settings.items() if not parameters.has_no_setting(name)}
    params = engine.params.updated(followed)
    if params.profile not in ("", engine.params.profile) and not engine.human_evaluator:
        raise KosumiError("humanSLProfile needs a human-style network; start with -human-model")
    session.params = params
    if ignored := [n for n in parameters.unsupported(settings) if n not in session.warned_of]:
        session.warned_of.update(ignored)
        log.warning(parameters.warning_of(ignored))


def get_models(session: Session) -> str:
    return json.dumps(parameters.describe_models(session.engine()), separators=(",", ":"))


def clear_cache(session: Session) -> None:
    session.engine().clear_cache()


def raw_network_output(session: Session, first: str, *others: str) -> str:
    """Answer `kata-raw-nn [COLOUR] SYMMETRY|all [OPTIMISM]`."""
    engine = session.engine()
    is_human = bool(engine.network and engine.network.is_human_style)
    return _raw_output(session, engine.evaluate, [first, *others], is_human=is_human)


def raw_human_output(session: Session, first: str, *others: str) -> str:
    return _raw_output(session, session.engine().evaluate_human, [first, *others], is_human=True)


def _raw_output(
    session: Session,
    evaluate: "Callable[[Position, int], Outputs]",
    arguments: list[str],
    *,
    is_human: bool,
) -> str:
    position = session.game.position
    if is_colour(arguments[0]):
        position = session.game.position_for(parse_colour(arguments.pop(0)))
    if len(arguments) not in (1, 2):
        raise KosumiError("syntax error: expected [COLOUR] SYMMETRY [OPTIMISM]")
    symmetries = [number for number in SYMMETRIES if arguments[0].lower() in (str(number), "all")]
    if not symmetries:
        raise syntax_error("symmetry", arguments[0], "0 to 7, or all")
    optimism = parse_number("optimism", arguments[1]) if arguments[1:] else 0
    if not 0 <= optimism <= 1:
        raise syntax_error("optimism", arguments[1], "from 0 to 1")
    lines = []
    for symmetry in symmetries:
        output = evaluate(position, symmetry)
        numbers = _numbers(output, -position.to_move.sign, is_human=is_human)
        lines += [f"symmetry {symmetry}", *(f"{key} {value:.6f}" for key, value in numbers.items())]
        lines += _grids(position, output, optimism)
    return "\n".join(lines)


def _numbers(output: "Outputs", white: int, *, is_human: bool) -> dict[str, float]:
    raw, value = raw_fields(output, white), white * float(output.get("value", 0))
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
