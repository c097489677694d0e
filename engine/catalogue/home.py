"""The user's folder of networks, and the way from a name, or from no name, to a file."""

import json
import logging
import os
import secrets
from pathlib import Path
from typing import Any

from platformdirs import user_data_path

from kosumi.engine.catalogue.entries import Entry, entries, entry_named, is_name
from kosumi.engine.errors import KosumiError
from kosumi.engine.files import move, write_atomically
from kosumi.engine.network.bundled import BUILT_IN, BUNDLED

FORMAT_VERSION = 1

log = logging.getLogger(__name__)


def home() -> Path:
    folder = os.environ.get("KOSUMI_HOME") or user_data_path("kosumi", appauthor=False)
    return Path(folder).expanduser().absolute()


def installed_path(entry: Entry) -> Path:
    return home() / "networks" / entry.file_name


def partial_paths(entry: Entry) -> list[Path]:
    """Return the two files in which an unfinished download may wait."""
    return [home() / "downloads" / f"{entry.file_name}{end}" for end in (".part", ".2.part")]


def install_file(entry: Entry, verified: Path) -> None:
    """Move a verified file, which is in the home folder, to the network's place."""
    with verified.open("r+b") as file:
        os.fsync(file.fileno())
    (installed := installed_path(entry)).parent.mkdir(exist_ok=True)
    if os.path.lexists(installed) and not entry.matches(installed):
        _set_aside(installed)
    move(verified, installed)


def is_installed(entry: Entry) -> bool:
    return installed_path(entry).is_file()


def is_file_like(path: Path) -> bool:
    """Tell whether a path wins over a name. A folder does not, as a run may bear any name."""
    return os.path.exists(path) and not path.is_dir()  # noqa: PTH110 - this one never raises


def locate(model: str | os.PathLike[str]) -> Path:
    """Return the file that a user means by NAME or FILE. The loader reports one that is missing."""
    path = Path(os.path.expanduser(model))  # noqa: PTH111 - this one never raises
    name = str(path)
    if is_file_like(path):
        return path
    if not is_name(name) and (path.suffix or name != path.name or path.is_dir()):
        return path
    if name.lower() in BUILT_IN:
        return BUILT_IN[name.lower()]
    entry = entry_named(name)
    if not is_installed(entry):
        raise KosumiError(f"{entry.name} is not installed; run: kosumi models get {entry.name}")
    return installed_path(entry)


def network_path(model: str | os.PathLike[str] | None) -> Path:
    """Return the named network's file, or else the default's."""
    return default_path() if model is None else locate(model)


def default_path() -> Path:
    try:
        return _stored_path()
    except KosumiError as error:
        log.warning(f"kosumi: using the bundled network, as {error}")
        return BUNDLED


def has_chosen() -> bool:
    return os.path.lexists(_default_file())


def name_of(path: Path) -> str | None:
    paths = BUILT_IN | {entry.name: installed_path(entry) for entry in entries()}
    return next((name for name in paths if paths[name] == path), None)


def set_default(path: Path) -> None:
    """Store the default network. A known one is stored by name, so that the folder can move."""
    match _read_default():
        case {"version": int(), "name": str()} | {"version": int(), "file": str()}:
            pass
        case _ if has_chosen():
            _set_aside(_default_file())
    stored = {"name": name} if (name := name_of(path)) else {"file": str(path.absolute())}
    content = json.dumps({"version": FORMAT_VERSION, **stored})
    write_atomically(_default_file(), f"{content}\n".encode())


def remove(entry: Entry) -> None:
    """Delete a downloaded network and any unfinished download of it."""
    installed = installed_path(entry)
    paths = [path for path in (installed, *partial_paths(entry)) if path.is_file()]
    if not paths:
        raise KosumiError(f"{entry.name} is not installed")
    if installed in paths and not entry.matches(installed):
        raise KosumiError(f"{installed} is not the file that Kosumi downloads; delete it yourself")
    if default_path() == installed:
        set_default(BUNDLED)
    for path in paths:
        path.unlink()


def _set_aside(path: Path) -> None:
    """Free a name that Kosumi needs, and keep the unknown file that bore it."""
    kept = path.rename(path.with_name(f"kept-{secrets.token_hex(4)}-{path.name}"))
    log.warning(f"kosumi: {path} is damaged, or is not Kosumi's; it is kept as {kept.name}")


def _default_file() -> Path:
    return home() / "default.json"


def _read_default() -> Any:
    try:
        return json.loads(_default_file().read_bytes())
    except (OSError, ValueError, RecursionError):
        return None


def _stored_path() -> Path:
    if not has_chosen():
        return BUNDLED
    match _read_default():
        case {"version": version} if version != FORMAT_VERSION:
            fault = f"{_default_file()} is of version {version!r}, not {FORMAT_VERSION}"
        case {"name": str(name)} if name in BUILT_IN:
            return BUILT_IN[name]
        case {"name": str(name)}:
            if is_installed(entry := entry_named(name)):
                return installed_path(entry)
            raise KosumiError(f"the default, {name}, has gone; run: kosumi models get {name}")
        case {"file": str(file)}:
            if is_file_like(Path(file)):
                return Path(file)
            fault = f"the default, {file}, has gone"
        case _:
            fault = f"{_default_file()} cannot be read"
    raise KosumiError(f"{fault}; choose again with: kosumi models use")
