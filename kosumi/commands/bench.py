"""`kosumi bench`"""

import json
from typing import Annotated

from typer import Context, Option

from kosumi.engine.network.precision import Precision
from kosumi.flags import options
from kosumi.flags.config import ConfigOption
from kosumi.startup.engine import wait_for_engine


def bench(
    context: Context,
    model: options.ModelOption = None,
    size: options.SizeOption = 19,
    threads: options.ThreadsOption = None,
    seconds: Annotated[
        float, Option(min=0.01, callback=options.finite, help="Of search, in all.")
    ] = 8,
    precision: options.PrecisionOption = Precision.AUTO,
    provider: options.ProviderOption = "cpu",
    search: options.SearchOption = None,
    changes: options.SettingsOption = None,
    as_json: options.JsonOption = False,
    config: ConfigOption = None,
) -> None:
    """Measure the speed of the search, and of the network alone."""
    from kosumi.engine.benchmark import measure, signature

    engine = wait_for_engine(options.engine_options(context))
    network, rates = engine.network, measure(engine, size, seconds)
    report = {
        "network": network and network.metadata.name,
        "precision": network and network.precision,
        "size": size,
        "threads": engine.params.threads,
        **{name: round(rate, 1) for name, rate in rates._asdict().items()},
        "signature": signature(),
    }
    lines = (f"{name.replace('_', ' '):24}{value}" for name, value in report.items() if value)
    print(json.dumps(report) if as_json else "\n".join(lines))
