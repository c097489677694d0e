"""A search's place at a network: the rows of a batch that it fills with leaves."""

from kosumi.engine.network.description import NetworkError
from kosumi.engine.network.runtime import SEARCH_OUTPUTS, Batch, Network
from kosumi.engine.search.bans import Bans
from kosumi.engine.search.root import Root
from kosumi.engine.search.settings import SearchSettings
from kosumi.native.board.position import Position
from kosumi.native.search.cache import Cache
from kosumi.native.search.environment import Environment
from kosumi.native.search.go_environment import GoEnvironment
from kosumi.native.search.latent_environment import LatentEnvironment
from kosumi.native.search.searcher import Evaluations, Searcher
from kosumi.native.search.tree import Tree

CACHE_SHARE = 0.2  # of a search's memory
OPTIONAL_OUTPUTS = ("optimistic_policy", "value_error", "score_error")


def search_batch(network: Network, width: int, height: int, size: int) -> Batch:
    """With every output of the network that a search can use."""
    optional = [name for name in OPTIONAL_OUTPUTS if name in network.outputs]
    return Batch(network, width, height, size, [*SEARCH_OUTPUTS, *optional])


class BatchSlot:
    def __init__(self, batch: Batch, rows: slice, cache: Cache | None) -> None:
        self.batch, self.rows, self._cache = batch, rows, cache
        self.planes, self.scalars = batch.planes[rows], batch.scalars[rows]
        self.points = self.planes[0, 0].size
        outputs = {name: output[rows] for name, output in batch.outputs.items()}
        self._evaluations = Evaluations(
            *(outputs[name] for name in SEARCH_OUTPUTS), *map(outputs.get, OPTIONAL_OUTPUTS)
        )

    @property
    def state_size(self) -> int:
        return int(self.batch.states.shape[1])

    def tree(self, settings: SearchSettings, megabytes: float) -> Tree:
        has_errors = {"value_error", "score_error"} <= self.batch.outputs.keys()
        return settings.tree(
            self.batch.action_count, megabytes, self.state_size, has_errors=has_errors
        )

    def go_environment(
        self, position: Position, settings: SearchSettings, seed: int, bans: Bans | None = None
    ) -> GoEnvironment:
        network = self.batch.network
        return GoEnvironment(
            position,
            seed,
            network.features,
            self.planes,
            self.scalars,
            bans,
            turns_leaves=settings.symmetries and not network.is_latent,
            rollout_policy=network.rollout_policy if settings.rollout_weight else None,
        )

    def searcher(self, root: Root, environment: Environment) -> Searcher:
        if self.state_size:
            environment = LatentEnvironment(environment, self.batch.last_actions[self.rows])
            states = self.batch.states[self.rows]
            return Searcher(root.tree, environment, root.rule, root.seed, states=states)
        has_optimism = "optimistic_policy" in self.batch.outputs
        return Searcher(
            root.tree,
            environment,
            root.rule,
            root.seed,
            self._cache,
            rollout_weight=root.settings.rollout_weight,
            expansion_visits=root.settings.expansion_visits,
            optimism=root.settings.optimism * has_optimism,
            root_optimism=root.settings.root_optimism * has_optimism,
        )

    def deliver(self, searcher: Searcher) -> None:
        try:
            searcher.deliver(self._evaluations)
        except FloatingPointError as error:
            raise NetworkError(str(error)) from None
