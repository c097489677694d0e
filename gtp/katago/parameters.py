"""What Kosumi says of itself as KataGo, and the parameters of KataGo's that it does not have."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

from kosumi.engine.params import KATAGO_NAMES, Params, is_setting
from kosumi.engine.values import Shown, as_text
from kosumi.engine.version import VERSION

if TYPE_CHECKING:
    from kosumi.engine.engine import Engine

NAME = "KataGo"
PROTOCOL_VERSION = "1.17.2"  # Clients decide by it what to send.
GTP_VERSION = f"{PROTOCOL_VERSION}+kosumi-{VERSION}"
NOTICE = f"This is Kosumi {VERSION}, not KataGo. It speaks KataGo v{PROTOCOL_VERSION}'s protocols."

# Kosumi has no setting for these parameters. Each has the value that is nearest its ways.
FIXED: dict[str, Shown] = {
    "winLossUtilityFactor": 1.0,
    "noResultUtilityForWhite": 0.0,
    "drawEquivalentWinsForWhite": 0.5,
    "dynamicScoreCenterZeroWeight": 0.2,
    "dynamicScoreCenterScale": 0.75,
    "cpuctUtilityStdevPrior": 0.4,
    "cpuctUtilityStdevPriorWeight": 2.0,
    "fpuParentWeightByVisitedPolicyPow": 2.0,
    "uncertaintyExponent": 1.0,
    "uncertaintyMaxWeight": 8.0,
    "subtreeValueBiasFreeProp": 0.8,
    "subtreeValueBiasWeightExponent": 0.85,
    "noisePruningCap": 1e50,
    "minVisitPropForLCB": 0.15,
    "rootDirichletNoiseWeight": 0.25,
    "rootNumSymmetriesToSample": 1,
    "graphSearchRepBound": 11,
    "midgameTurnPeakTime": 130.0,
    "endgameTurnTimeDecay": 100.0,
    "obviousMovesPolicyEntropyTolerance": 0.3,
    "obviousMovesPolicySurpriseTolerance": 0.15,
    "humanSLChosenMovePiklLambda": 1e8,
    "alwaysComputePassAliveUnderSuicideRules": "auto",
    "avoidMYTDaggerHackPla": "E",
    **dict.fromkeys(
        [
            "searchFactorAfterOnePass",
            "searchFactorAfterTwoPass",
            "searchFactorWhenWinning",
            "nnPolicyTemperature",
            "rootPolicyTemperatureEarly",
            "overallocateTimeFactor",
            "midgameTimeFactor",
            "obviousMovesTimeFactor",
        ],
        1.0,
    ),
    **dict.fromkeys(
        [
            "fpuLossProp",
            "rootFpuLossProp",
            "fpuParentWeight",
            "rootEndingBonusPoints",
            "rootDesiredPerChildVisitsCoeff",
            "graphSearchCatchUpLeakProb",
            "chosenMoveSubtract",
            "chosenMovePrune",
            "futileVisitsThreshold",
            "treeReuseCarryOverTimeFactor",
            "avoidRepeatedPatternUtility",
            "delayMoveScale",
            "humanSLRootExploreProbWeightless",
            "humanSLRootExploreProbWeightful",
            "humanSLPlaExploreProbWeightless",
            "humanSLPlaExploreProbWeightful",
            "humanSLOppExploreProbWeightless",
            "humanSLOppExploreProbWeightful",
        ],
        0.0,
    ),
    **dict.fromkeys(
        [
            "fpuParentWeightByVisitedPolicy",
            "useNonBuggyLcb",
            "conservativePass",
            "fillDameBeforePass",
            "rootPruneUselessMoves",
            "enablePassingHacks",
            "enableMorePassingHacks",
            "preventCleanupPhase",
            "assumeMultipleStartingBlackMovesAreHandicap",
            "humanSLChosenMoveIgnorePass",
        ],
        True,
    ),
    **dict.fromkeys(
        [
            "rootSymmetryPruning",
            "ignoreAllHistory",
            "avoidMYTDaggerHack",
            "useEvalCache",
        ],
        False,
    ),
    # These only qualify one of the above.
    "searchFactorWhenWinningThreshold": 0.95,
    "delayMoveMax": 1e6,
    "humanSLCpuctExploration": 0.5,
    "humanSLCpuctPermanent": 0.2,
    "evalCacheMinVisits": 100,
    "subtreeValueBiasTableNumShards": 65536,
    "minPlayoutsPerThread": 0.0,
}

# These are for KataGo's back ends, memory and logs, and cannot change a result.
PASSED_OVER = re.compile(
    r"(cuda|opencl|trt|metal|onnx|eigen|gpu|device|log|nn(Max|Cache|Mutex|Rand))\w*"
    r"|\w*(FP16|NHWC|ForNNBuffer|NumShards|ShardsPowerOfTwo|ThreadsPerModel)\w*"
    r"|homeDataDir|requireMaxBoardSize|gtpForceMaxNNSize|mutexPoolSize|minPlayoutsPerThread"
    r"|startupPrintMessageToStderr|warnUnusedFields|forDeterministicTesting"
    r"|numSearchThreadsPerAnalysisThread"
)


def values_in(params: Params) -> dict[str, Shown]:
    """Give every parameter's value under KataGo's name."""
    return {name: params.shown(name) for name in KATAGO_NAMES} | FIXED


def has_no_setting(name: str) -> bool:
    """Say whether the name is one of KataGo's that Kosumi accepts and does not follow."""
    return not is_setting(name) and (name in FIXED or bool(PASSED_OVER.fullmatch(name)))


def unsupported(settings: Mapping[str, object]) -> list[str]:
    """Name the settings that are unknown, or would change a result in a way that Kosumi cannot."""
    return [
        name
        for name, value in settings.items()
        if not (is_setting(name) or PASSED_OVER.fullmatch(name) or _is_so(name, as_text(value)))
    ]


def warning_of(ignored: Collection[str]) -> str:
    return f"kosumi: these settings are not supported, and have no effect: {', '.join(ignored)}"


def describe_models(engine: "Engine") -> list[dict[str, object]]:
    """List the networks for `kata-get-models` and `query_models`. Kosumi's own have version 0."""
    human = engine.human_evaluator.network if engine.human_evaluator else None
    return [
        {
            "name": network.metadata.name,
            "internalName": network.metadata.name,
            "maxBatchSize": engine.params.batch_size,
            "usesHumanSLProfile": network.is_human_style,
            "version": network.metadata.origin.get("katago_version", 0),
            "usingFP16": "false",
        }
        for network in dict.fromkeys([engine.playing_network, engine.network, human])
        if network
    ]


def _is_so(name: str, text: str) -> bool:
    with suppress(KeyError, ValueError):
        return as_text(FIXED[name]).lower() == text.lower() or float(text) == FIXED[name]
    return False
