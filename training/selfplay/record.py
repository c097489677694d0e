"""A finished game with what its searches found, and files of them."""

import io
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.errors import KosumiError
from kosumi.engine.files import write_atomically
from kosumi.engine.network.runtime import Floats

FORMAT_VERSION = 1
NEGLIGIBLE = 1e-4  # a probability that is not worth storing
_FACTS = ("size", "komi", "outcome", "score", "may_resign")
# What a file calls the record's other fields, in their order.
_ARRAYS = (
    *("ownership", "actions", "values", "sides", "lessons"),
    *("policy_ends", "policy_actions", "policy_chances"),
)


class SelfPlayRecord(NamedTuple):
    """Results and values take the first player's view."""

    size: int
    komi: float
    outcome: float
    score: float  # nan unless the game was counted
    may_resign: bool
    ownership: NDArray[np.int8]  # [area], or empty unless the game was counted
    actions: NDArray[np.int16]  # [plies]
    values: NDArray[np.float16]  # [plies] what the search made of each position; 0 if none was
    sides: NDArray[np.int8]  # [plies] +1 where the first player moved
    target_plies: NDArray[np.int16]  # those that have a policy target
    # Those policies end to end, without their zeros, and where each one ends.
    policy_ends: NDArray[np.int32]
    policy_actions: NDArray[np.int16]
    policy_chances: NDArray[np.float16]

    def stored_policy(self, target: int) -> tuple[NDArray[np.int16], NDArray[np.float16]]:
        """Actions, and their probabilities, which add up to nearly 1."""
        ends = self.policy_ends
        span = slice(ends.item(target - 1) if target else 0, ends.item(target))
        return self.policy_actions[span], self.policy_chances[span]

    def target_after(self, target: int, plies: int) -> int | None:
        """The one that many plies later, if there is one."""
        later = np.flatnonzero(self.target_plies == self.target_plies[target] + plies)
        return int(later[0]) if len(later) else None


def packed(
    policies: Floats,
) -> tuple[NDArray[np.int32], NDArray[np.int16], NDArray[np.float16]]:
    """From [targets, actions] to a record's last three fields."""
    is_kept = policies >= np.minimum(NEGLIGIBLE, policies.max(1, keepdims=True))
    ends = is_kept.sum(1).cumsum().astype(np.int32)
    return ends, is_kept.nonzero()[1].astype(np.int16), policies[is_kept].astype(np.float16)


def save(records: Sequence[SelfPlayRecord], path: Path) -> None:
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
    write_atomically(path, content.getvalue())


def load(path: Path) -> list[SelfPlayRecord]:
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
