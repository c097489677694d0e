"""`kosumi review`"""

import json
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Exit, Option

from kosumi.engine.go.rulesets import parse_rules
from kosumi.engine.network.precision import Precision
from kosumi.engine.params import SearchKind
from kosumi.flags import options
from kosumi.flags.config import ConfigOption
from kosumi.output.console import progress_bars
from kosumi.startup import networks
from kosumi.startup.engine import wait_for_engine


def review(
    context: Context,
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", readable=False, help="Records, archives or folders."),
    ],
    output: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="Where the reviews go.", show_default="beside each file"),
    ] = None,
    visits: options.ReviewVisitsOption = None,
    minutes: options.ReviewMinutesOption = None,
    player: Annotated[
        str | None, Option(metavar="NAME", help="Whose games the index page sums up.")
    ] = None,
    as_json: Annotated[
        bool, Option("--json", help="Print each game's findings as a line of JSON.")
    ] = False,
    rules: options.RecordRulesOption = None,
    komi: Annotated[
        float | None, Option(callback=options.finite, help="In place of each record's.")
    ] = None,
    encoding: options.EncodingOption = None,
    model: options.ModelOption = None,
    threads: options.ThreadsOption = None,
    seed: options.SeedOption = None,
    precision: options.PrecisionOption = Precision.AUTO,
    provider: options.ProviderOption = "cpu",
    changes: options.SettingsOption = None,
    memory: options.MemoryOption = None,
    config: ConfigOption = None,
) -> None:
    """Analyse games, and write an annotated SGF and a web page for each."""
    from kosumi.engine.records.decoding import check_encoding
    from kosumi.reviewing.files import FileReviewer
    from kosumi.reviewing.report import summary
    from kosumi.reviewing.reviewer import Effort, Reviewer

    effort = Effort(*options.visits_or_minutes(context))
    wanted = replace(options.engine_options(context), search=SearchKind.PUCT)
    wanted.params()  # A bad setting need not wait for the network.
    users_rules = None if rules is None else parse_rules(rules)
    check_encoding(encoding)
    if model is None:
        networks.offer_download()
    reviewer = Reviewer(wait_for_engine(wanted), effort)
    with progress_bars(counting=False) as progress:
        batch = FileReviewer(reviewer, progress, users_rules, komi, encoding, output)
        for game in batch.review_all(files):
            if as_json:
                names = {"game": game.name, "record": str(game.record), "page": str(game.page)}
                print(json.dumps(names | asdict(game.review)), flush=True)
            else:
                for line in summary(game.review):
                    progress.console.print(line, markup=False)
                _print_paths(game.record, game.page)
        if (index := batch.write_index(player)) and not as_json:
            _print_paths(index)
    if batch.failures:
        raise Exit(1)


def _print_paths(*paths: Path) -> None:
    encoding = sys.stdout.encoding or "utf-8"  # a file's name may hold anything
    for path in paths:
        print(str(path).encode(encoding, "backslashreplace").decode(encoding))
