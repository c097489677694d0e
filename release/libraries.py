"""The shared libraries that a folder's binaries load, and that a clean system does not have."""

import re
from pathlib import Path, PurePosixPath

import lief

from release.targets import Target
from release.tools import copy

# Every Windows 10 has these, every macOS, and every system that manylinux wheels are for. The
# Visual C++ runtime, which Python and ONNX Runtime need, is no part of Windows.
_ON_EVERY_SYSTEM = {
    "windows": r"(api-ms-win-.*|advapi32|bcrypt|bcryptprimitives|crypt32|dbghelp|dxgi|iphlpapi"
    r"|kernel32|msvcrt|ntdll|ole32|oleaut32|pdh|powrprof|psapi|rpcrt4|setupapi|shell32|user32"
    r"|version|winmm|ws2_32)\.dll",
    "macos": r"/usr/lib/.*|/system/library/.*",
    "linux": r"(ld-linux-[\w-]+|lib(c|dl|gcc_s|m|pthread|rt|stdc\+\+|util))\.so\.\d+",
}
_BINARY = re.compile(r".*\.(exe|dll|pyd|dylib|so[.\d]*)|python[.\d]+")


def add_libraries(python: Path, packages: dict[str, Path], target: Target) -> set[str]:
    """Copy in each library that a binary under `python` needs, and name the packages drawn on."""
    offered = {
        path.name.lower(): (name, path)
        for name, package in packages.items()
        for pattern in ("*.dll", "Library/bin/*.dll", "lib/*")
        for path in package.glob(pattern)
    }
    unread = [path for path in python.rglob("*") if _BINARY.fullmatch(path.name) and path.is_file()]
    present = {path.name.lower() for path in unread}
    used = set()
    while unread:
        binary = unread.pop()
        for library in _needed(binary):
            name = PurePosixPath(library).name
            if name in present or re.fullmatch(_ON_EVERY_SYSTEM[target.system], library):
                continue
            if name not in offered:
                raise SystemExit(f"{binary} needs {library}, which {target.name} may not have")
            package, path = offered[name]
            destination = python / ("" if target.is_windows else "lib") / path.name
            copy(path, destination)
            unread.append(destination)
            present.add(name)
            used.add(package)
    return used


def _needed(path: Path) -> list[str]:
    lief.logging.disable()  # It complains of each empty table of weak symbols on macOS.
    binary = lief.parse(path)
    if isinstance(binary, lief.MachO.Binary):
        own_name = lief.MachO.LoadCommand.TYPE.ID_DYLIB
        return [each.name.lower() for each in binary.libraries if each.command != own_name]
    return [name.lower() for name in binary.libraries]
