"""The list of packages and the native build. Everything else is in pyproject.toml."""

import os
import shutil
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_namespace_packages, setup

LAYERS = ("training", "gtp", "engine", "native")
STAGE = Path("build/stage")
KERNELS = Path("native/kernels")

# No -march: a wheel must run on any CPU. No fused multiply-adds: a search must repeat on any CPU.
FLAGS = (
    ["/O2"] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]
)

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
}


def packages() -> list[str]:
    """Folders of data count too, as they hold the networks and the recipes."""
    patterns = [pattern for top in ("kosumi", *LAYERS) for pattern in (top, f"{top}.*")]
    found = find_namespace_packages(include=patterns, exclude=["native.kernels.*"])
    return [name if name.startswith("kosumi") else f"kosumi.{name}" for name in found]


def extension(source: Path) -> Extension:
    kernels = sorted(KERNELS.rglob("*.[ch]")) if source.stem == "layers" else []
    return Extension(
        f"kosumi.native.{source.parent.name}.{source.stem}",
        [path.as_posix() for path in (source, *kernels) if path.suffix != ".h"],
        include_dirs=["native"],
        depends=["native/portable.h", *(path.as_posix() for path in kernels)],
        extra_compile_args=FLAGS,
    )


def cython_extensions() -> list[Extension]:
    """Cython finds a .pxd by its dotted name, so it compiles a copy laid out as installed."""
    staged = STAGE / "kosumi/native"
    shutil.rmtree(STAGE, ignore_errors=True)
    shutil.copytree("native", staged, ignore=shutil.ignore_patterns("*.so", "*.pyd", "*.[ch]"))
    (staged.parent / "__init__.py").touch()
    return cythonize(
        [extension(source) for source in sorted(staged.rglob("*.pyx"))],
        include_path=[str(STAGE)],
        compiler_directives=DIRECTIVES,
        build_dir="build/cython",
    )


setup(
    packages=packages(),
    ext_modules=cython_extensions(),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
