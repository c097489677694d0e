"""A review, for programs."""

import math
from os import PathLike

from kosumi.api.game import Game
from kosumi.engine.errors import KosumiError
from kosumi.engine.go.rulesets import RulesText
from kosumi.reviewing.report import Alternative, Lesson, PlayerReview, Review, ReviewedMove, report
from kosumi.reviewing.reviewer import Effort, usual_reviewer

__all__ = ["Alternative", "Lesson", "PlayerReview", "Review", "ReviewedMove", "review"]

MOST_VISITS = 10**6


def review(
    game: Game | str | PathLike[str],
    *,
    model: str | PathLike[str] | None = None,
    visits: int | None = None,
    minutes: float | None = None,
    rules: RulesText | None = None,
    komi: float | None = None,
    encoding: str | None = None,
    threads: int | None = None,
    seed: int | None = None,
) -> Review:
    """What `kosumi review --json` finds, for a game or a record's first. It writes no file.

    `rules`, `komi` and `encoding` are for a path, as in `Game.load`.
    """
    if visits is not None and minutes is not None:
        raise KosumiError("give visits or minutes, not both")
    if visits is not None and not 2 <= visits <= MOST_VISITS:
        raise KosumiError(f"visits must be from 2 to {MOST_VISITS}, not {visits}")
    if minutes is not None and not 0 < minutes < math.inf:
        raise KosumiError(f"minutes must be above zero, and finite, not {minutes}")
    if threads is not None and threads < 1:
        raise KosumiError("a review needs at least one thread")
    if not isinstance(game, Game):
        game = Game.load(game, rules=rules, komi=komi, encoding=encoding)
    elif komi is not None:
        raise KosumiError("a Game has its own komi")
    reviewer = usual_reviewer(model, Effort(visits, minutes), threads, seed)
    findings = reviewer.review(game._core)
    return report(findings, (game.black, game.white), reviewer.network, game.result)
