"""`kosumi models`, which lists, installs, chooses and removes networks."""

from typing import Annotated

from typer import Argument, Context, Exit, Typer

from kosumi.engine.catalogue import home
from kosumi.engine.catalogue.entries import Entry, entries, entry_named, strongest_on
from kosumi.engine.errors import KosumiError
from kosumi.engine.network.bundled import BUILT_IN, BUNDLED
from kosumi.engine.network.precision import Precision
from kosumi.output.console import INTERRUPTED, say
from kosumi.startup import networks

app = Typer()


@app.callback(invoke_without_command=True)
def models(context: Context) -> None:
    """List stronger networks; get, use or remove one."""
    if context.invoked_subcommand:
        return
    machine, default = networks.this_machine(), home.default_path()
    best = strongest_on(machine)
    _print_row("network", "MB", "Elo", "visits/s", "")
    for name, path in BUILT_IN.items():
        state = "default" if default == path else "installed"
        _print_row(name, "", "", f"{networks.rate_of(path, Precision.AUTO):.0f}", state)
    for entry in entries():
        is_default = default == home.installed_path(entry)
        notes = {
            "default" if is_default else "installed": home.is_installed(entry),
            "the strongest here": entry is best,
            "for --rank": entry.is_human_style,
            "too large for this machine": not machine.holds(entry),
        }
        state = ", ".join(note for note, holds in notes.items() if holds)
        rate = f"{machine.visits_per_second(entry):.0f}"
        _print_row(entry.name, f"{entry.size / 1e6:.0f}", entry.elo or "", rate, state)
    if not home.name_of(default):
        print(f"\nThe default is the file {default}")
    print("\nElo is as published, at equal visits. Speeds are estimates for 19x19 on this CPU.")
    print(f"`kosumi models get` installs the strongest here, in {home.home()}")


@app.command()
def get(
    name: Annotated[
        str | None, Argument(metavar="NAME", show_default="the strongest on this CPU")
    ] = None,
) -> None:
    """Download a network, check it, prepare it, and make it the default."""
    if name and name.lower() in BUILT_IN:
        use(name)
        return
    try:
        entry = entry_named(name) if name else networks.recommend()
        networks.introduce(entry)
        networks.install(entry)
    except KeyboardInterrupt:
        say("kosumi: interrupted; the same command goes on from here")
        raise Exit(INTERRUPTED) from None
    _confirm_installed(entry)


@app.command()
def use(model: Annotated[str, Argument(metavar="NAME|FILE", help="`bundled` goes back.")]) -> None:
    """Make an installed network, or any file, the default."""
    path = home.locate(model)
    for entry in entries():
        if entry.is_human_style and entry.matches(path):  # It serves --rank, and is no default.
            networks.install(entry, saved=path)
            _confirm_installed(entry)
            return
    networks.load(path)
    home.set_default(path)
    _confirm_default(model)


@app.command()
def remove(name: Annotated[str, Argument(metavar="NAME")]) -> None:
    """Delete a downloaded network."""
    if name.lower() in BUILT_IN:
        raise KosumiError(f"the {name} network is part of Kosumi, and cannot be removed")
    entry = entry_named(name)
    home.remove(entry)
    print(f"{entry.name} is removed.")
    if home.default_path() == BUNDLED:
        print("The default is the bundled network.")


def _print_row(name: str, size: str, elo: int | str, rate: str, state: str) -> None:
    print(f"{name:22}{size:>4}{elo:>8}{rate:>10}  {state}".rstrip())


def _confirm_installed(entry: Entry) -> None:
    if entry.is_human_style:
        print(f"{entry.name} is installed. To play against it: kosumi play --rank 10k")
    else:
        _confirm_default(entry.name)


def _confirm_default(model: str) -> None:
    print(f"{model} is now the default network, for all but levels 1 to 9.")
