"""One search of one state of any game: its tree, its selection rule and the priors of its root.

Play, analysis and self-play all prepare a search here. A driver then makes its visits: `threads`
puts many threads on one tree, and `batched` puts many trees in one batch.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kosumi.engine.errors import KosumiError
from kosumi.engine.network.evaluator import Slot
from kosumi.engine.network.metadata import NetworkError
from kosumi.engine.network.runtime import Floats, Network
from kosumi.engine.params import Params, SearchKind
from kosumi.native.search.environment import Environment
from kosumi.native.search.gumbel import Gumbel
from kosumi.native.search.latent_environment import LatentEnvironment
from kosumi.native.search.searcher import Searcher
from kosumi.native.search.selection import Puct, Sampled, Selection, Uct
from kosumi.native.search.tree import Tree

SCORE_CENTRING = 0.8  # It is short of 1, so that a lead is still worth enlarging.
SMALLEST_PRIOR = 1e-12
USUAL_NOISE = 0.25
WIDENING = 4  # root temperature for each unit of `root_widening`
BYTES_PER_ACTION, BYTES_PER_NODE, BYTES_PER_FLOAT = 8, 240, 4
ROOM = 6  # A tree has two arenas, and compaction fills half of one.
SMALLEST_TREE = 0.25  # megabytes

ShouldStop = Callable[[], bool]


def searches_served(network: Network | None) -> list[SearchKind]:
    """List the kinds of search that a network can serve, with the one that suits it first."""
    if network is None:
        return [SearchKind.UCT]
    if "value" not in network.outputs:
        return [SearchKind.ZETAGO]
    kinds = [SearchKind.PUCT, SearchKind.GUMBEL]
    if network.is_latent:
        return kinds
    has_rollouts = network.metadata.rollout_weights is not None
    return [SearchKind.ALPHAGO] * has_rollouts + kinds + [SearchKind.ZETAGO]


def check_fit(network: Network | None, params: Params) -> None:
    """Raise KosumiError if the network cannot search with these settings."""
    if network is None or params.kind is SearchKind.UCT:
        return
    if params.kind not in (served := searches_served(network)):
        if network.is_latent:
            lack = "the rules below the root"
        else:
            lack = "a rollout policy" if "value" in network.outputs else "a value"
        raise KosumiError(
            f"{params.kind} search needs {lack}, which this network lacks; "
            f"it plays with --search {' or '.join(served)}"
        )
    if params.rollout_weight and network.is_latent:
        raise KosumiError("a MuZero network cannot roll out; set rollout_weight=0")


def check_profile(network: Network | None, params: Params) -> None:
    if network and network.is_human_style and not params.profile:
        raise KosumiError("a human-style network must be told whom to imitate; set humanSLProfile")


def megabytes_for(visits: int, actions: int, state_size: int = 0) -> float:
    """Give the memory for a tree of so many visits that is never pruned."""
    each = BYTES_PER_NODE + BYTES_PER_ACTION * actions + BYTES_PER_FLOAT * state_size
    return max(SMALLEST_TREE, ROOM * (visits + 16) * each / 2**20)


def new_tree(
    params: Params, actions: int, megabytes: float, state_size: int = 0, *, has_errors: bool = False
) -> Tree:
    """Visits are weighed by their uncertainty only if the network `has_errors` to give."""
    return Tree(
        actions,
        megabytes,
        static_score=params.static_score,
        dynamic_score=params.dynamic_score,
        score_scale=math.sqrt(actions - 1),
        subtree_bias=params.subtree_bias,
        noise_pruning=params.noise_pruning * params.use_noise_pruning,
        uncertainty=params.uncertainty * (params.use_uncertainty and has_errors),
        value_weight_exponent=params.value_weight_exponent,
        transpositions=params.transpositions and not state_size,
        state_size=state_size,
    )


def selection_rule(
    params: Params, seed: int = 0, simulations: int = 1, noise: ArrayLike = ()
) -> Selection:
    """Only Gumbel search plans for its `simulations`, and takes `noise` for each action."""
    if params.kind is SearchKind.UCT:
        return Uct(exploration=params.exploration)
    if params.kind is SearchKind.ZETAGO:
        return Sampled(seed)
    puct = Puct(
        exploration=params.exploration,
        growth=params.exploration_growth,
        growth_base=params.exploration_base,
        urgency=params.first_play_urgency,
        root_urgency=params.root_first_play_urgency,
        variance_weight=params.variance_weight,
        inheritance=params.first_play_inheritance,
        loss_share=params.first_play_loss,
        virtual_loss=params.virtual_loss,
    )
    if params.kind is not SearchKind.GUMBEL:
        return puct
    # With fewer than two simulations for each move, there would be nothing left to halve with.
    considered = max(2, min(params.gumbel_moves, simulations // 2))
    return Gumbel(
        puct, noise, simulations=simulations, considered=considered, scale=params.gumbel_scale
    )


class Search:
    """A driver calls `open`, makes the visit that it asks for, calls `prepare`, and searches on."""

    def __init__(
        self,
        tree: Tree,
        params: Params,
        random: np.random.Generator,
        simulations: int,
        *,
        has_gumbel_noise: bool = False,
    ) -> None:
        """The tree is new, or kept from the last move. Gumbel search plans for `simulations`."""
        self.tree, self.params, self.simulations = tree, params, simulations
        self._random, self.seed = random, int(random.integers(2**62))
        self.is_prepared = False
        self.gumbel_noise = np.zeros(tree.action_count)
        if has_gumbel_noise and params.kind is SearchKind.GUMBEL:
            self.gumbel_noise = random.gumbel(size=tree.action_count)
        self.rule = selection_rule(params, self.seed, max(simulations, 1), self.gumbel_noise)

    def open(self, should_stop: ShouldStop | None = None) -> int:
        """Say how many visits the tree will have once its root is evaluated.

        A kept root is evaluated again: it may have the priors of another order of moves, or an
        earlier search's noise and bans. `should_stop` cuts short the copying of a kept tree.
        """
        tree = self.tree
        if tree.visits or tree.is_full:
            tree.compact(SCORE_CENTRING, should_stop)
            if tree.is_full:
                tree.clear()
            tree.reopen_root()
        return tree.visits + 1

    def prepare(
        self, points: int, allowed: NDArray[np.bool_] | None = None, pass_prior: float = 0
    ) -> None:
        """Set the root's priors, on a board of so many `points`.

        Only the `allowed` actions are searched, and the last has a prior of at least `pass_prior`.
        """
        tree, params = self.tree, self.params
        if tree.visits == 1 and params.dynamic_score:
            tree.compact(SCORE_CENTRING)  # Only now is there a score to centre on.
        temperature = params.root_temperature * (1 + WIDENING * params.root_widening)
        noise = params.noise or USUAL_NOISE * params.usual_noise
        if allowed is not None or noise or temperature != 1:
            priors = tree.root_statistics().priors
            allowed = priors > 0 if allowed is None else allowed
            priors = np.maximum((priors / priors.max()) ** (1 / temperature), SMALLEST_PRIOR)
            priors *= allowed
            priors /= priors.sum()
            if noise:
                self._add_noise(priors, noise, points)
            priors[-1] = max(priors[-1], pass_prior) * allowed[-1]
            tree.set_root_priors(priors)
        self.is_prepared = True

    def make_room(self, should_stop: ShouldStop | None = None) -> None:
        if self.tree.is_full:
            self.tree.compact(SCORE_CENTRING, should_stop)

    def searcher(self, environment: Environment, slot: Slot) -> Searcher:
        """Make the native object that takes this search's leaves to a slot and back."""
        params, parts = self.params, (self.rule, self.seed, slot.evaluations)
        if slot.states.size:
            environment = LatentEnvironment(environment, slot.last_actions)
            return Searcher(self.tree, environment, *parts, states=slot.states)
        return Searcher(
            self.tree,
            environment,
            *parts,
            # ZetaGo's values come from random games, so each visit needs its own.
            None if params.kind is SearchKind.ZETAGO else slot.cache,
            rollout_weight=params.rollout_weight,
            expansion_visits=params.expansion_visits,
            optimism=params.optimism,
            root_optimism=params.root_optimism,
        )

    def _add_noise(self, priors: Floats, share: float, points: int) -> None:
        moves = np.flatnonzero(priors)
        parts = points if self.params.noise_by_board else len(moves)
        noise = self._random.dirichlet(np.full(len(moves), self.params.noise_concentration / parts))
        priors[moves] = np.maximum(priors[moves] + share * (noise - priors[moves]), SMALLEST_PRIOR)


def deliver(searcher: Searcher) -> None:
    """Back up the leaves that the network has just evaluated."""
    try:
        searcher.deliver()
    except FloatingPointError as error:
        raise NetworkError(str(error)) from None
