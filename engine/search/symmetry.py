"""Root moves that are mirror images of one another, of which only one need be searched."""

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.network.runtime import Floats
from kosumi.engine.search.bans import Bans
from kosumi.native.board.position import Position
from kosumi.native.board.symmetry import oriented_moves, symmetry_count
from kosumi.native.search.statistics import Branch

Symmetries = NDArray[np.intp]  # [symmetry, move] where the move lands; the first changes nothing


def symmetries_of(
    position: Position, allowed: NDArray[np.bool_], bans: Bans | None
) -> Symmetries | None:
    """Those that keep the stones, the legal and the allowed moves, and the bans, if any do."""
    sides = position.width, position.height
    landings = np.stack([oriented_moves(*sides, each) for each in range(symmetry_count(*sides))])
    planes = [np.append(position.stones(), 0), position.legal_moves(), allowed]
    state = np.stack(planes if bans is None else [*planes, *bans])
    kept: Symmetries = landings[(state[:, landings] == state[:, None]).all(axis=(0, 2))]
    return kept if len(kept) > 1 else None


def merged_priors(priors: Floats, visits: Floats, symmetries: Symmetries) -> Floats:
    """The most visited of each set of equivalent moves, or else the likeliest, takes their sum."""
    standing = np.argsort(np.lexsort((priors, visits)))
    searched = symmetries[standing[symmetries].argmax(0), np.arange(len(priors))]
    return np.bincount(searched, priors, len(priors)).astype(np.float32)


def with_images(branch: Branch, symmetries: Symmetries) -> list[Branch]:
    """The branch, and a turned copy for each equivalent move. They share its prior."""
    landings = {int(landing[branch.move]): landing for landing in symmetries[::-1]}
    del landings[branch.move]
    branch = branch._replace(prior=branch.prior / (1 + len(landings)))
    return [branch] + [
        branch._replace(
            move=move,
            variation=tuple(landings[move][list(branch.variation)].tolist()),
            symmetry_of=branch.move,
        )
        for move in sorted(landings)
    ]
