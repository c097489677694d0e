"""Every setting of the search and of play, declared once.

A flag, a config file, `--set`, `kata-set-param`, a query, a level and a recipe each become a
mapping of names to values, which `Params.updated` lays over the settings so far.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from enum import StrEnum
from functools import partial
from typing import Any, NamedTuple

from kosumi.engine import values
from kosumi.engine.errors import unknown
from kosumi.engine.go.clock import DEFAULT_LAG
from kosumi.engine.values import (
    FLAG,
    SECONDS,
    SHARE,
    VISITS,
    Shown,
    ValueType,
    as_text,
    number,
    optional,
    whole_number,
)
from kosumi.native.board.rules import Colour


class SearchKind(StrEnum):
    PUCT = "puct"
    GUMBEL = "gumbel"  # PUCT below a root that halves its candidates
    UCT = "uct"  # light playouts, and no network
    ALPHAGO = "alphago"  # PUCT on a mix of the network's value and a pattern rollout
    ZETAGO = "zetago"  # the policy alone, sampled in the tree and in rollouts


class Group(StrEnum):
    LIMITS = "Limits"
    SEARCH = "The search"  # A tree is kept only while all of these stay the same.
    ROOT = "The root"
    CHOICE = "Choosing a move"
    RESIGNING = "Resigning"
    INPUTS = "What the network is told"
    ANALYSIS = "Analysis"


class Setting(NamedTuple):
    group: Group
    type: ValueType
    katago_name: str  # It is empty if KataGo has no such parameter.
    help: str
    katago_type: ValueType  # It differs from `type` where KataGo's parameter has other units.


def _declare(
    group: Group,
    default: object,
    type: ValueType,
    katago_name: str,
    help: str,
    katago_type: ValueType | None = None,
) -> Any:
    setting = Setting(group, type, katago_name, help, katago_type or type)
    return field(default=default, metadata={"setting": setting})


_limit = partial(_declare, Group.LIMITS)
_search = partial(_declare, Group.SEARCH)
_root = partial(_declare, Group.ROOT)
_choice = partial(_declare, Group.CHOICE)
_resigning = partial(_declare, Group.RESIGNING)
_input = partial(_declare, Group.INPUTS)
_analysis = partial(_declare, Group.ANALYSIS)
_WEIGHT = number(0, 100)


@dataclass(frozen=True)
class Params:
    """Each field has its default, its type and range, KataGo's name for it, and a line of help.

    No field changes another, so the order in which they are set never matters.
    """

    kind: SearchKind = SearchKind.PUCT  # It is no setting: `preset` chooses it.

    visits: int | None = _limit(
        None, VISITS, "maxVisits", "The most visits for a position, those of a kept tree included."
    )
    playouts: int | None = _limit(
        None, VISITS, "maxPlayouts", "The most visits beyond those of a kept tree."
    )
    time: float | None = _limit(None, SECONDS, "maxTime", "The most seconds for a position.")
    lag: float = _limit(
        DEFAULT_LAG, number(0, 3600), "lagBuffer", "The seconds that each move loses on its way."
    )
    ponder: bool = _limit(False, FLAG, "ponderingEnabled", "Think on the opponent's time.")
    ponder_visits: int | None = _limit(
        None, VISITS, "maxVisitsPondering", "The most visits in pondering; if none, `visits`."
    )
    ponder_playouts: int | None = _limit(
        None, VISITS, "maxPlayoutsPondering", "The most new visits in pondering."
    )
    ponder_time: float | None = _limit(
        120.0, SECONDS, "maxTimePondering", "The most seconds of pondering."
    )
    threads: int = _limit(
        1,
        whole_number(1, 1024),
        "numSearchThreads",
        "Search threads. The commands start one for each physical core.",
        values.KATAGO_THREADS,
    )
    batch_size: int = _limit(8, whole_number(1, 1024), "", "The most leaves in one thread's batch.")

    exploration: float = _search(1.25, _WEIGHT, "cpuctExploration", "PUCT's constant, cPUCT.")
    exploration_growth: float = _search(
        0.3, _WEIGHT, "cpuctExplorationLog", "How much cPUCT grows with the log of the visits."
    )
    exploration_base: float = _search(
        500.0, number(1, 1e9), "cpuctExplorationBase", "The visits at which that growth sets in."
    )
    variance_weight: float = _search(
        0.85, SHARE, "cpuctUtilityStdevScale", "How closely cPUCT follows a node's uncertainty."
    )
    first_play_urgency: float = _search(
        0.3, _WEIGHT, "fpuReductionMax", "How much worse an unvisited move is taken to be (FPU)."
    )
    first_play_inheritance: float = _search(
        1.0, SHARE, "", "An unvisited move starts from its parent's value at 1, from a draw at 0."
    )
    first_play_loss: float = _search(
        0.0, SHARE, "", "How far an unvisited move's value is then moved towards a loss."
    )
    static_score: float = _search(
        0.1, _WEIGHT, "staticScoreUtilityFactor", "The weight of the score's distance from zero."
    )
    dynamic_score: float = _search(
        0.3, _WEIGHT, "dynamicScoreUtilityFactor", "The weight of its distance from the root's."
    )
    subtree_bias: float = _search(
        0.45,
        _WEIGHT,
        "subtreeValueBiasFactor",
        "How far a value is corrected by the errors found in like positions.",
    )
    use_noise_pruning: bool = _search(True, FLAG, "useNoisePruning", "Apply `noise_pruning`.")
    noise_pruning: float = _search(
        0.15,
        _WEIGHT,
        "noisePruneUtilityScale",
        "The loss of utility at which exploratory visits stop counting in a mean.",
    )
    value_weight_exponent: float = _search(
        0.5, SHARE, "valueWeightExponent", "How far a node's mean leans towards its better moves."
    )
    use_uncertainty: bool = _search(True, FLAG, "useUncertainty", "Apply `uncertainty`.")
    uncertainty: float = _search(
        0.25, _WEIGHT, "uncertaintyCoeff", "The expected error at which a visit weighs about 1."
    )
    optimism: float = _search(
        1.0, SHARE, "policyOptimism", "The optimistic policy's share in the logits."
    )
    transpositions: bool = _search(
        True, FLAG, "useGraphSearch", "Paths of one length to one position share a node."
    )
    symmetries: bool = _search(
        True, FLAG, "nnRandomize", "Each leaf is rotated or mirrored at random for the network."
    )
    virtual_loss: float = _search(
        1.0, _WEIGHT, "numVirtualLossesPerThread", "The losses that a leaf in flight counts as."
    )
    rollout_weight: float = _search(0.0, SHARE, "", "A rollout's share in a leaf's value, λ.")
    expansion_visits: int = _search(
        0, whole_number(0, 10_000), "", "A leaf is expanded once it has had this many visits."
    )

    root_first_play_urgency: float = _root(
        0.2, _WEIGHT, "rootFpuReductionMax", "`first_play_urgency`, at the root."
    )
    root_optimism: float = _root(0.2, SHARE, "rootPolicyOptimism", "`optimism`, at the root.")
    root_temperature: float = _root(
        1.0,
        number(0.01, 100),
        "rootPolicyTemperature",
        "Above 1 the root's priors are flattened, and the search is wider.",
    )
    root_widening: float = _root(
        0.0, number(0, 5), "wideRootNoise", "Multiplies `root_temperature` by 1 + 4 times this."
    )
    noise: float = _root(0.0, SHARE, "", "The share of Dirichlet noise in the root's priors.")
    usual_noise: bool = _root(False, FLAG, "rootNoiseEnabled", "Take a `noise` of 0 to be 0.25.")
    noise_concentration: float = _root(
        10.83,
        number(0.01, 1e4),
        "rootDirichletNoiseTotalConcentration",
        "The noise's alpha, summed over the legal moves.",
    )
    noise_by_board: bool = _root(
        False, FLAG, "", "Share that sum among all the board's points, as published."
    )
    gumbel_moves: int = _root(
        16, whole_number(2, 1024), "", "The moves that Gumbel search considers, m."
    )
    gumbel_scale: float = _root(1.0, _WEIGHT, "", "Its weight of values against logits, c_scale.")

    use_confidence: bool = _choice(True, FLAG, "useLcbForSelection", "Apply `confidence`.")
    confidence: float = _choice(
        3.0,
        _WEIGHT,
        "lcbStdevs",
        "The standard errors taken off a move's utility (LCB). 0 plays the most visited.",
    )
    prior_weight: float = _choice(
        0.15, _WEIGHT, "", "How much a move's prior counts beside its LCB, in a short search."
    )
    temperature: float = _choice(
        0.0, _WEIGHT, "chosenMoveTemperature", "Above 0, the move is drawn by its visits."
    )
    early_temperature: float | None = _choice(
        None,
        optional(_WEIGHT, -1.0),
        "chosenMoveTemperatureEarly",
        "The temperature at the first move; if none, `temperature`.",
    )
    temperature_half_life: float = _choice(
        19.0,
        number(0.1, 1e5),
        "chosenMoveTemperatureHalflife",
        "The moves on 19x19 in which the difference between those two halves.",
    )
    temperature_below: float = _choice(
        1.0, SHARE, "chosenMoveTemperatureOnlyBelowProb", "Likelier moves keep their odds."
    )
    human_share: float = _choice(
        0.0, SHARE, "humanSLChosenMoveProp", "The chance of drawing from the human-style policy."
    )
    move_visits: int | None = _choice(
        None, VISITS, "", "The most visits for a move that is played. Analysis ignores it."
    )
    policy_temperature: float = _choice(
        0.0, _WEIGHT, "", "Above 0, the move is drawn from the policy, as at levels 1 to 5."
    )
    opening_temperature: float = _choice(
        0.0, _WEIGHT, "", "The same for the first moves alone, as at levels 6 to 9."
    )
    ladder_stones: int = _choice(
        4, whole_number(0, 100), "", "A chain this large never runs a lost ladder; 0 allows any."
    )
    anti_mirror: bool = _choice(True, FLAG, "antiMirror", "Break mirror Go.")
    genmove_anti_mirror: bool = _choice(
        True, FLAG, "genmoveAntiMirror", "If false, only JSON queries follow `anti_mirror`."
    )

    resign: bool = _resigning(True, FLAG, "allowResignation", "Resign hopeless games.")
    resign_threshold: float = _resigning(
        0.03,
        number(0, 0.5),
        "resignThreshold",
        "Resign under this win rate.",
        values.KATAGO_THRESHOLD,
    )
    resign_deficit: float | None = _resigning(
        None,
        optional(number(0, 1000), -1.0),
        "resignMinScoreDifference",
        "Resign only this many points behind; if none, half the board's side.",
    )
    resign_deficit_share: float = _resigning(
        0.0, SHARE, "", "Resign only when behind by this share of the board's points."
    )
    resign_turns: int = _resigning(
        3, whole_number(1, 100), "resignConsecTurns", "Resign after this many hopeless turns."
    )
    resign_earliest: float = _resigning(
        0.25, SHARE, "resignMinMovesPerBoardArea", "Resign only after this many moves a point."
    )
    resign_visits: int = _resigning(
        0, whole_number(0, 10**6), "", "Search on to this many visits before resigning."
    )

    advantage: float = _input(
        0.0,
        number(-3, 3),
        "playoutDoublingAdvantage",
        "A fixed advantage, in doublings. Other than 0, it replaces the automatic one.",
    )
    advantage_colour: Colour | None = _input(
        None,
        values.colour("E"),
        "playoutDoublingAdvantagePla",
        "Who has the fixed advantage; if none, the side to move.",
    )
    advantage_per_point: float = _input(
        0.045,
        number(0, 0.5),
        "dynamicPlayoutDoublingAdvantageCapPerOppLead",
        "The automatic advantage for each point of a handicap.",
    )
    profile: str = _input(
        "", values.PROFILE, "humanSLProfile", "Whom a human-style network imitates."
    )
    ignore_history: bool = _input(
        False, FLAG, "ignorePreRootHistory", "Hide the moves before the root. True for JSON."
    )

    view: Colour | None = _analysis(
        None,
        values.colour("SIDETOMOVE"),
        "reportAnalysisWinratesAs",
        "Whose view values take; if none, the side to move's.",
    )
    variation_length: int = _analysis(
        20, whole_number(1, 1000), "analysisPVLen", "The most moves shown after a candidate."
    )
    analysis_widening: float = _analysis(
        0.0, number(0, 5), "analysisWideRootNoise", "`root_widening`, in GTP's analysis."
    )
    analysis_ignore_history: bool = _analysis(
        False, FLAG, "analysisIgnorePreRootHistory", "`ignore_history`, in GTP's analysis."
    )
    queries_at_once: int = _analysis(
        1, whole_number(1, 2**16), "numAnalysisThreads", "JSON queries that run side by side."
    )
    query_visits: int = _analysis(
        2, whole_number(1, 2**16), "", "The visits that each of those gets, whatever its time."
    )
    ogs_chat: bool = _analysis(
        False, FLAG, "ogsChatToStderr", "Give gtp2ogs each move's evaluation."
    )

    def updated(self, settings: Mapping[str, object]) -> "Params":
        """Apply settings by Kosumi's names or KataGo's, or raise KosumiError for a bad one."""
        changes = {}
        for name, value in settings.items():
            if name not in _NAMES:
                raise unknown("setting", name[:60], _NAMES)
            key, kind = _NAMES[name]
            text, current = as_text(value), getattr(self, key)
            # A value that is written back as it was shown stays exact, whatever its units.
            is_same = text == as_text(kind.show(current))
            changes[key] = current if is_same else values.parsed(name, text, kind)
        return replace(self, **changes)

    def shown(self, name: str) -> Shown:
        """Give a setting's value, in the units of that name, so that `updated` takes it back."""
        key, kind = _NAMES[name]
        return kind.show(getattr(self, key))

    def of_group(self, group: Group) -> dict[str, Any]:
        return {key: getattr(self, key) for key, each in SETTINGS.items() if each.group is group}


SETTINGS: dict[str, Setting] = {
    each.name: each.metadata["setting"] for each in fields(Params) if each.metadata
}
KATAGO_NAMES = {each.katago_name: key for key, each in SETTINGS.items() if each.katago_name}
_NAMES = {key: (key, each.type) for key, each in SETTINGS.items()} | {
    name: (key, SETTINGS[key].katago_type) for name, key in KATAGO_NAMES.items()
}


def is_setting(name: str) -> bool:
    return name in _NAMES


def assignments(texts: Iterable[str]) -> dict[str, str]:
    """Split each KEY=VALUE, as `--set` takes them."""
    pairs = (text.partition("=") for text in texts)
    return {key.strip(): value.strip() for key, _, value in pairs}


# The published searches maximise the result alone, in a true tree.
_AS_PUBLISHED = {
    "exploration_growth": 0,
    "variance_weight": 0,
    "first_play_urgency": 0,
    "root_first_play_urgency": 0,
    "first_play_inheritance": 0,
    "static_score": 0,
    "dynamic_score": 0,
    "subtree_bias": 0,
    "noise_pruning": 0,
    "value_weight_exponent": 0,
    "transpositions": False,
    "uncertainty": 0,
    "optimism": 0,
    "root_optimism": 0,
    "confidence": 0,
    "prior_weight": 0,
    "ladder_stones": 0,
}
_PRESETS: dict[SearchKind, Mapping[str, object]] = {
    SearchKind.PUCT: {},
    SearchKind.GUMBEL: {},
    SearchKind.UCT: _AS_PUBLISHED | {"exploration": 0.6},
    # The paper expands after 40 visits, which suits forty threads that wait for a few GPUs.
    SearchKind.ALPHAGO: _AS_PUBLISHED
    | {"exploration": 5, "virtual_loss": 3, "rollout_weight": 0.5, "expansion_visits": 4},
    SearchKind.ZETAGO: _AS_PUBLISHED | {"confidence": 1},
}


def preset(kind: SearchKind) -> Params:
    """Return the defaults for a kind of search."""
    return Params(kind).updated(_PRESETS[kind])
