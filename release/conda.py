"""Python for any target, from conda-forge, whose builds run from any folder.

Packages are unpacked and never installed. Installing would write this machine's paths into their
binaries, which would break their signatures on macOS.
"""

import asyncio
from functools import cache
from pathlib import Path

import rattler
from rattler.package_streaming import download_and_extract

from release.targets import GLIBC
from release.tools import WORK, empty_folder

_OLDEST_SYSTEMS = {"__win": "10", "__unix": "0", "__osx": "11.0", "__linux": "4", "__glibc": GLIBC}


@cache
def python_packages(version: str, platform: str) -> dict[str, Path]:
    """Return the unpacked packages of Python and of all that it needs, by name."""
    return asyncio.run(_fetch(f"python {version}.*", platform))


def host_python(version: str) -> Path:
    """Return an interpreter for this machine."""
    prefix = WORK / f"python{version}"
    if not prefix.exists():
        records = asyncio.run(
            rattler.solve(
                ["conda-forge"],
                [f"python {version}.*"],
                virtual_packages=rattler.VirtualPackage.detect(),
            )
        )
        asyncio.run(rattler.install(records, prefix, show_progress=False))
    return prefix / "bin/python"


async def _fetch(requirement: str, platform: str) -> dict[str, Path]:
    systems = [
        rattler.GenericVirtualPackage(
            rattler.PackageName(name), rattler.Version(version), rattler.BuildString("0")
        )
        for name, version in _OLDEST_SYSTEMS.items()
    ]
    records = await rattler.solve(
        ["conda-forge"], [requirement], platforms=[platform, "noarch"], virtual_packages=systems
    )
    packages = {}
    for record in records:
        folder = WORK / "conda" / record.subdir / record.file_name
        if not folder.exists():
            partial = empty_folder(WORK / "conda/partial")
            await download_and_extract(rattler.Client(), record.url, partial, record.sha256)
            folder.parent.mkdir(exist_ok=True)
            partial.rename(folder)
        packages[record.name.normalized] = folder
    return packages


def headers(version: str, platform: str) -> Path:
    return next(python_packages(version, platform)["python"].rglob("Python.h")).parent
