"""`make dist`: build the sdist, and from it a wheel and a folder for each target."""

import argparse
import shutil

from release.folders import build_folder
from release.targets import TARGETS
from release.tools import DIST
from release.wheels import build_sdist, build_wheel, unpack


def main() -> None:
    parser = argparse.ArgumentParser(prog="release", description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"any of {', '.join(TARGETS)}; all by default")
    names = parser.parse_args().targets
    if unknown := [name for name in names if name not in TARGETS]:
        parser.error(f"there is no target {unknown[0]}; choose from {', '.join(TARGETS)}")
    sdist = build_sdist()
    source = unpack(sdist)
    results = [sdist]
    for name in names or TARGETS:
        wheel = build_wheel(source, TARGETS[name])
        results += [wheel, build_folder(wheel, TARGETS[name])]
    DIST.mkdir(exist_ok=True)
    for result in results:
        shutil.copy(result, DIST)
        print(f"{result.stat().st_size / 1e6:6.1f} MB  {DIST.name}/{result.name}")


if __name__ == "__main__":
    main()
