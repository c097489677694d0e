"""The sdist, and wheels that setup.py builds from it with Zig as the cross compiler."""

import shlex
import shutil
import sys
from pathlib import Path

from release import conda
from release.targets import OLDEST_PYTHON, Target
from release.tools import ROOT, UV, WORK, ZIG, copy, empty_folder, remove, run


def build_sdist() -> Path:
    remove(ROOT, "*.egg-info")  # Setuptools would add every file that an earlier build listed.
    return _build("--sdist", ROOT, WORK / "sdist")


def unpack(sdist: Path) -> Path:
    shutil.unpack_archive(sdist, empty_folder(WORK / "source"))
    [source] = (WORK / "source").iterdir()
    return source


def build_wheel(source: Path, target: Target) -> Path:
    major, minor = map(int, OLDEST_PYTHON.split("."))
    (source / "setup.cfg").write_text(
        f"[build]\nbuild_base = build/{target.name}\n"
        f"[bdist_wheel]\nplat_name = {target.wheel_tag}\npy_limited_api = cp{major}{minor}\n"
    )
    # Zig links parts of its own runtime into each module, and on Windows parts of MinGW's.
    remove(source, "LICENSE.*")
    copy(ZIG.with_name("LICENSE"), source / "LICENSE.zig")
    compiler = [str(ZIG), "cc", "-target", target.zig]
    compiling = [f"-I{conda.headers(OLDEST_PYTHON, target.conda)}", "-DNDEBUG", "-fwrapv"]
    compiling += [f"-DPy_LIMITED_API=0x{major:02X}{minor:02X}0000", "-fvisibility=hidden"]
    # By default Zig builds for a debugger, and reads -O3 as -O2.
    compiling += ["-s", "-fomit-frame-pointer", "-Xclang", "-O3"]
    linking = ["-shared", "-s", "-O3"]
    if target.is_windows:
        copy(ZIG.parent / "lib/libc/mingw/COPYING", source / "LICENSE.mingw-w64")
        compiling.append("-DMS_WIN64")
        python = conda.python_packages(OLDEST_PYTHON, target.conda)["python"]
        linking.append(str(python / "libs/python3.lib"))
    elif target.system == "macos":
        linking += ["-undefined", "dynamic_lookup"]
    wheel = _build(
        "--wheel",
        source,
        WORK / target.name / "wheel",
        CC=shlex.join(compiler),
        LDSHARED=shlex.join(compiler + linking),
        CPPFLAGS="",
        CFLAGS=shlex.join(compiling),
        LDFLAGS="",
        SETUPTOOLS_EXT_SUFFIX=".pyd" if target.is_windows else ".abi3.so",
    )
    run(sys.executable, "-m", "abi3audit", "--strict", wheel)
    return wheel


def _build(kind: str, source: Path, output: Path, **environment: str) -> Path:
    print(f"Building {output.relative_to(WORK)}", flush=True)
    options = ["--no-build-isolation", "--no-create-gitignore", "--python", sys.executable, "-q"]
    run(UV, "build", kind, source, "--out-dir", empty_folder(output), *options, **environment)
    [result] = output.iterdir()
    return result
