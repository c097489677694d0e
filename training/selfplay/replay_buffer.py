"""The replay buffer: a window of the most recent games, in memory and on disk."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kosumi.training.recipes.schema import Replay
from kosumi.training.selfplay import record
from kosumi.training.selfplay.board_sizes import game_cost
from kosumi.training.selfplay.record import SelfPlayRecord

Drawn = list[tuple[SelfPlayRecord, int]]  # games, each with the index of one of its policy targets


class ReplayBuffer:
    """Each file holds the games from one checkpoint to the next, and is named for their numbers."""

    def __init__(self, config: Replay, folder: Path) -> None:
        self._config, self._folder = config, folder
        self.records: list[SelfPlayRecord] = []
        self.games_by_size: Counter[int] = Counter()  # all that were ever played
        self.positions = self._saved = 0
        self._position_counts, self._sizes = np.zeros((2, 0), np.int64)  # for each record
        self._ends: dict[int, NDArray[np.int64]] = {}  # running counts of one size's positions

    def state(self) -> dict[str, Any]:
        return {"played": [self.games, self.positions], "sizes": dict(self.games_by_size)}

    def restore(self, state: dict[str, Any]) -> None:
        """Read back the window as it was at that checkpoint."""
        self._saved, self.positions = state.get("played", (0, 0))
        records = []
        for (_, end), path in sorted(self._files().items()):
            if end <= self._saved:
                records += record.load(path)
            else:
                path.unlink()  # the run was killed before the checkpoint that would have owned it
        # A checkpoint that does not count games by size is from a run that played one at a time.
        only_size = records[-1].size if records else 0
        self.games_by_size = +Counter(state.get("sizes", {only_size: self._saved}))
        self._extend(records)

    @property
    def games(self) -> int:
        return self.games_by_size.total()

    @property
    def positions_kept(self) -> int:
        return int(self._position_counts.sum())

    @property
    def has_positions(self) -> bool:
        return bool(self._ends)

    def add(self, records: Sequence[SelfPlayRecord]) -> None:
        self.games_by_size.update(game.size for game in records)
        self.positions += sum(len(game.target_plies) for game in records)
        self._extend(records)

    def draw(self, count: int, random: np.random.Generator) -> Drawn:
        """All of one board size. Every position in the window is as likely as any other."""
        sizes = list(self._ends)
        totals = np.array([self._ends[size][-1] for size in sizes])
        ends = self._ends[random.choice(sizes, p=totals / totals.sum())]
        indices = random.integers(ends[-1], size=count)
        games = np.searchsorted(ends, indices, side="right")
        left = (ends[games] - indices).tolist()
        drawn = [self.records[game] for game in games.tolist()]
        return [
            (game, len(game.target_plies) - back) for game, back in zip(drawn, left, strict=True)
        ]

    def save(self) -> None:
        if fresh := min(self.games - self._saved, len(self.records)):
            name = f"{self.games - fresh:09}-{self.games:09}.npz"
            record.save(self.records[-fresh:], self._folder / name)
        self._saved = self.games

    def prune(self) -> None:
        for (_, end), path in self._files().items():
            if end <= self.games - len(self.records):
                path.unlink()

    def _files(self) -> dict[tuple[int, int], Path]:
        paths = self._folder.glob(f"{'[0-9]' * 9}-{'[0-9]' * 9}.npz")
        return {(int(path.stem[:9]), int(path.stem[10:])): path for path in paths}

    def _extend(self, records: Sequence[SelfPlayRecord]) -> None:
        if not records:
            return
        self.records += records
        counts = np.append(self._position_counts, [len(game.target_plies) for game in records])
        sizes = np.append(self._sizes, [game.size for game in records])
        kept = self._capacity(sizes)
        del self.records[:-kept]
        self._position_counts, self._sizes = counts, sizes = counts[-kept:], sizes[-kept:]
        self._ends = {
            size: ends
            for size in np.flatnonzero(np.bincount(sizes)).tolist()
            if (ends := np.cumsum(counts * (sizes == size)))[-1]
        }

    def _capacity(self, sizes: NDArray[np.int64]) -> int:
        """In games. They are weighed by their cost, so that the window is a share of the time.

        Counted one for one, the many games of a small board would outstay the few of a large one.
        """
        config = self._config
        cost = sum(games * game_cost(size) for size, games in self.games_by_size.items())
        recent = np.searchsorted(game_cost(sizes[::-1]).cumsum(), config.growth * cost, "right")
        games = int(recent) + round((1 - config.growth) * config.first_games)
        return min(config.most_games, max(config.first_games, games))
