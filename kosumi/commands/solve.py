"""`kosumi solve`"""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from kosumi.engine.errors import KosumiError
from kosumi.engine.network.precision import Precision
from kosumi.engine.params import SearchKind
from kosumi.flags import options
from kosumi.flags.config import ConfigOption
from kosumi.output.console import waiting
from kosumi.startup.engine import wait_for_engine


def solve(
    context: Context,
    file: Annotated[
        Path, Argument(metavar="FILE", readable=False, help="A problem, or a game's record.")
    ],
    point: Annotated[
        str | None,
        Argument(
            metavar="[POINT]",
            help="A stone of the group, such as C17.",
            show_default="the problem's own group",
        ),
    ] = None,
    move: Annotated[
        int | None,
        Option(
            min=0,
            metavar="N",
            help="Take the position after this move.",
            show_default="a problem's start, or a game's end",
        ),
    ] = None,
    seconds: Annotated[
        float,
        Option(
            "--time",
            min=0.01,
            max=10**5,
            callback=options.finite,
            help="The most seconds to think.",
        ),
    ] = 10,
    as_json: options.JsonOption = False,
    model: options.ModelOption = None,
    threads: options.ThreadsOption = None,
    seed: options.SeedOption = None,
    precision: options.PrecisionOption = Precision.AUTO,
    provider: options.ProviderOption = "cpu",
    memory: options.MemoryOption = None,
    config: ConfigOption = None,
) -> None:
    """Say whether a group is alive or dead, and where to play."""
    from kosumi.engine.go.coordinates import parse_vertex
    from kosumi.engine.records.reader import read_first_game
    from kosumi.engine.records.tree import RecordError
    from kosumi.engine.solving.problem_file import diagram_of
    from kosumi.engine.solving.solve import check_stone, solve_group, solve_problem
    from kosumi.terminal.answer import describe

    try:
        diagram = diagram_of(read_first_game(file), move, needs_problem=point is None)
    except RecordError as error:
        raise KosumiError(f"{file}: {error}") from None
    position = diagram.position
    stone = None if point is None else parse_vertex(point, position)
    if stone is not None:
        check_stone(position, stone)
    engine = wait_for_engine(replace(options.engine_options(context), search=SearchKind.PUCT))
    with waiting("reading"):
        if stone is None:
            answer = solve_problem(engine, diagram, seconds)
        else:
            answer = solve_group(engine, position, stone, seconds)
    if as_json:
        to_move = {"to_move": position.to_move.name.lower()}
        print(json.dumps(answer.as_json(position) | to_move))
    else:
        print(describe(answer, position, position.to_move if stone is None else None))
