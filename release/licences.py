"""A folder's `licenses`: the terms of everything that it holds, in one place."""

import re
import shutil
import sys
from collections.abc import Iterable
from importlib.metadata import Distribution, distributions
from pathlib import Path

from release.tools import WORK, empty_folder, run

_LICENCE = re.compile(r"(licen[cs]e|copying|notice|thirdpartynotices)(?!.*\.py$)", re.IGNORECASE)


def add_licences(folder: Path, site_packages: Path, conda_packages: dict[str, Path]) -> None:
    for package in conda_packages.values():
        name = package.name.rsplit("-", 1)[0]  # The last part is conda's build number.
        shutil.copytree(package / "info/licenses", folder / name)
    for distribution in distributions(path=[str(site_packages)]):
        name = f"{distribution.name}-{distribution.version}"
        files = [Path(str(file.locate())) for file in distribution.files or ()]
        found = _licences(files) or _licences(_sdist(distribution).rglob("*"))
        if not found:
            raise SystemExit(f"{name} has no licence file")
        # Paths stay short, as Windows cannot unpack long ones.
        texts = dict.fromkeys(file.read_bytes() for file in found)
        (folder / f"{name}.txt").write_bytes(f"\n\n{'=' * 80}\n\n".encode().join(texts))


def _licences(files: Iterable[Path]) -> list[Path]:
    """Pick out the licence files, with the package's own before those of its parts."""
    found = [file for file in files if _LICENCE.match(file.name) and file.is_file()]
    return sorted(found, key=lambda file: (len(file.parts), file))


def _sdist(distribution: Distribution) -> Path:
    """Unpack the source of a package whose wheel leaves out its licence, as sgfmill's does."""
    folder = WORK / "sdists" / f"{distribution.name}-{distribution.version}"
    if not any(folder.glob("*/")):
        download = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps"]
        download += ["--no-binary", distribution.name, "--no-build-isolation"]
        run(*download, f"{distribution.name}=={distribution.version}", "-d", empty_folder(folder))
        [sdist] = folder.iterdir()
        shutil.unpack_archive(sdist, folder)
    return folder
