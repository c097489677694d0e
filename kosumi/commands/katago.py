"""`kosumi version` and `kosumi benchmark`, for those who would run them with KataGo."""

from pathlib import Path
from typing import Annotated

from typer import Context, Option

from kosumi.engine.errors import KosumiError
from kosumi.engine.machine import default_threads
from kosumi.engine.search.limits import Limits
from kosumi.engine.values import KATAGO_THREADS, parsed
from kosumi.flags import katago_options
from kosumi.gtp.katago import parameters
from kosumi.native.board.position import LARGEST_SIDE, SMALLEST_SIDE
from kosumi.native.search.tree import MAX_VISITS
from kosumi.output.console import say
from kosumi.startup.engine import wait_for_engine


def version() -> None:
    """Print the version of KataGo that Kosumi can stand in for. For its own: --version."""
    say(parameters.NOTICE)
    print(f"{parameters.NAME} v{parameters.PROTOCOL_VERSION}")


def benchmark(
    context: Context,
    visits: Annotated[int, Option("-visits", "-v", min=2, max=MAX_VISITS)] = 200,
    thread_counts: Annotated[
        str | None,
        Option("-threads", "-t", metavar="N,...", show_default="powers of two, and all the cores"),
    ] = None,
    count: Annotated[int, Option("-numpositions", "-n", min=1, max=1000)] = 10,
    size: Annotated[int, Option("-boardsize", min=SMALLEST_SIDE, max=LARGEST_SIDE)] = 19,
    record: Annotated[
        Path | None, Option("-sgf", metavar="FILE", readable=False, help="For the positions.")
    ] = None,
    batch_size: Annotated[int | None, Option("-fixed-batch-size", min=1, max=1024)] = None,
    # These only shape KataGo's advice on more threads than cores.
    unused_switch: Annotated[bool, Option("-tune", "-s", "-half-batch-size", hidden=True)] = False,
    unused_seconds: Annotated[float, Option("-time", "-i", hidden=True)] = 0,
    katago_model: katago_options.ModelOption = None,
    katago_configs: katago_options.ConfigsOption = None,
    katago_overrides: katago_options.OverridesOption = None,
) -> None:
    """Measure visits a second for each number of threads, with KataGo's flags."""
    from kosumi.engine import benchmark

    wanted = katago_options.engine_options(context, katago_options.read_config(context))
    most = default_threads()
    given = thread_counts.split(",") if thread_counts else [*(2**n for n in range(5)), most]
    counts = sorted({parsed("-threads", str(each), KATAGO_THREADS) for each in given})
    try:
        game = benchmark.recorded_game(record) if record else benchmark.sampled_game(size)
    except KosumiError as error:
        raise KosumiError(f"{record}: {error}") from None
    positions = [game[index * len(game) // count] for index in range(count)]
    engine = wait_for_engine(wanted)
    network = engine.network
    assert network
    print(f"{network.metadata.name} in {network.precision}, {visits} visits for each position")
    rates = {}
    for threads in counts:
        engine.params = engine.params.updated({"threads": threads})
        rates[threads] = rate = benchmark.search_rate(engine, positions, Limits(visits))
        print(
            f"numSearchThreads = {threads:2}: {count} / {count} positions, "
            f"visits/s = {rate.visits_per_second:.2f} "
            f"nnEvals/s = {rate.evaluations_per_second:.2f}",
            flush=True,
        )
    best = max(rates, key=lambda threads: rates[threads].visits_per_second)
    print(f"numSearchThreads = {best:2}: (recommended)")  # LizzieYzy reads up to the colon.
