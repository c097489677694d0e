"""A finished self-play game with what its searches found, as an array file or as SGF."""

import io
import math
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.game import Game
from kosumi.engine.go.scoring import format_score
from kosumi.engine.network.runtime import Floats
from kosumi.engine.records.writer import serialise
from kosumi.native.board.rules import Rules

FORMAT_VERSION = 1
NEGLIGIBLE = 1e-4  # A probability below this is not stored.
_FACTS = ("size", "komi", "outcome", "score", "may_resign")
# A file has these names for the record's other fields, in their order.
_ARRAYS = (
    *("ownership", "actions", "values", "sides", "lessons"),
    *("policy_ends", "policy_actions", "policy_chances"),
)


class SelfPlayRecord(NamedTuple):
    """A finished game. Its results and values take the first player's view."""

    size: int
    komi: float
    outcome: float
    score: float  # nan unless the game was counted
    may_resign: bool
    ownership: NDArray[np.int8]  # [area], or empty unless the game was counted
    actions: NDArray[np.int16]  # [plies]
    values: NDArray[np.float16]  # [plies] what the search made of each position; 0 if none was
    sides: NDArray[np.int8]  # [plies] +1 where the first player moved
    target_plies: NDArray[np.int16]  # the plies that have a policy target
    # The policy targets are stored end to end, without their zeros.
    policy_ends: NDArray[np.int32]
    policy_actions: NDArray[np.int16]
    policy_chances: NDArray[np.float16]

    def stored_policy(self, target: int) -> tuple[NDArray[np.int16], NDArray[np.float16]]:
        """Return a policy target's actions, and their probabilities, which add up to nearly 1."""
        ends = self.policy_ends
        span = slice(ends.item(target - 1) if target else 0, ends.item(target))
        return self.policy_actions[span], self.policy_chances[span]

    def target_after(self, target: int, plies: int) -> int | None:
        """Return the index of the policy target that many plies later, if there is one."""
        later = np.flatnonzero(self.target_plies == self.target_plies[target] + plies)
        return int(later[0]) if len(later) else None


def packed(
    policies: Floats,
) -> tuple[NDArray[np.int32], NDArray[np.int16], NDArray[np.float16]]:
    """Pack policies [targets, actions] into a record's last three fields."""
    is_kept = policies >= np.minimum(NEGLIGIBLE, policies.max(1, keepdims=True))
    ends = is_kept.sum(1).cumsum().astype(np.int32)
    return ends, is_kept.nonzero()[1].astype(np.int16), policies[is_kept].astype(np.float16)


def as_npz(records: Sequence[SelfPlayRecord]) -> bytes:
    columns = zip(*(record[len(_FACTS) :] for record in records), strict=True)
    arrays = dict(zip(_ARRAYS, columns, strict=True))
    content = io.BytesIO()
    np.savez_compressed(
        content,
        allow_pickle=False,
        version=FORMAT_VERSION,
        facts=np.array([record[: len(_FACTS)] for record in records], float),
        lengths=np.array([list(map(len, parts)) for parts in arrays.values()]),
        **{name: np.concatenate(parts) for name, parts in arrays.items()},
    )
    return content.getvalue()


def load_records(path: Path) -> list[SelfPlayRecord]:
    try:
        with np.load(path) as stored:
            if stored["version"] > FORMAT_VERSION:
                raise KosumiError(f"{path} was written by a newer Kosumi")
            ends = stored["lengths"].cumsum(1)[:, :-1]
            columns = [np.split(stored[name], at) for name, at in zip(_ARRAYS, ends, strict=True)]
            rows = zip(stored["facts"].tolist(), *columns, strict=True)
        return [
            SelfPlayRecord(int(size), komi, outcome, score, bool(may_resign), *arrays)
            for (size, komi, outcome, score, may_resign), *arrays in rows
        ]
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        raise KosumiError(f"{path} is damaged; delete it to go on without its games") from None


def as_sgf(record: SelfPlayRecord, number: int, rules: Rules) -> bytes:
    game = Game(record.size, record.size, rules, record.komi)
    for action in record.actions.tolist():
        game.play(action)
    resigned = f"{'B' if record.outcome > 0 else 'W'}+R"
    result = resigned if math.isnan(record.score) else format_score(record.score)
    return serialise(game, PB="Kosumi", PW="Kosumi", RE=result, GN=f"Self-play game {number}")
