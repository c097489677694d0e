"""The list of packages and the native build. Everything else is in pyproject.toml."""

import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_namespace_packages, setup
from setuptools.command.build_ext import build_ext

LAYERS = ("training", "gtp", "engine", "native")
STAGE = Path("build/stage")
KERNELS = Path("native/kernels")
# Cython's support code would be most of each module's C, so they all share one copy of it. No
# inner loop is in it, so it is optimised less.
SHARED = "kosumi.native._cython"
CORES = os.cpu_count() or 1

# No -march: a wheel must run on any CPU. No fused multiply-adds: a search must repeat on any CPU.
FLAGS = (
    ["/O2"] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]
)

# Python's flags make integers wrap, which slows the kernels' loops. Nothing in them overflows.
KERNEL_FLAGS = FLAGS if sys.platform == "win32" else [*FLAGS, "-fno-wrapv"]

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
}


def packages() -> list[str]:
    """Folders of data count too, as they hold the networks and the recipes.

    Only the source is searched: build/wine links to the whole disk.
    """
    tops = {"kosumi": "kosumi"} | {layer: f"kosumi.{layer}" for layer in LAYERS}
    return [
        ".".join(filter(None, (name, inner)))
        for top, name in tops.items()
        for inner in ("", *find_namespace_packages(top, exclude=["kernels.*"]))
    ]


def extension(source: Path) -> Extension:
    kernels = sorted(KERNELS.rglob("*.[ch]")) if source.stem == "layers" else []
    return Extension(
        f"kosumi.native.{source.parent.name}.{source.stem}",
        [path.as_posix() for path in (source, *kernels) if path.suffix != ".h"],
        include_dirs=["native"],
        depends=["native/portable.h", *(path.as_posix() for path in kernels)],
        extra_compile_args=KERNEL_FLAGS if kernels else FLAGS,
    )


def cython_extensions() -> list[Extension]:
    """Cython finds a .pxd by its dotted name, so it compiles a copy laid out as installed."""
    staged = STAGE / "kosumi/native"
    shutil.rmtree(STAGE, ignore_errors=True)
    shutil.copytree("native", staged, ignore=shutil.ignore_patterns("*.so", "*.pyd", "*.[ch]"))
    (staged.parent / "__init__.py").touch()
    # The kernels take the longest to compile, so they start first.
    sources = sorted(staged.rglob("*.pyx"), key=lambda path: (path.stem != "layers", path))
    return cythonize(
        [*map(extension, sources), Extension(SHARED, [], extra_compile_args=[*FLAGS, "-O1"])],
        include_path=[str(STAGE)],
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED,
        build_dir="build/generated",
        nthreads=CORES,
    )


class ParallelBuild(build_ext):
    """Compiles on every core, and only what has changed."""

    def run(self) -> None:
        if self.editable_mode:  # Setuptools would build in a new folder each time.
            self.build_lib = "build/editable"
        super().run()

    def build_extensions(self) -> None:
        """Share out files, where setuptools shares out modules: the kernels are half the work."""
        compile_files = self.compiler.compile
        with ThreadPoolExecutor(CORES) as pool:

            def compile_in_pool(sources: list[str], **options: object) -> list[str]:
                jobs = [pool.submit(compile_files, [source], **options) for source in sources]
                return [path for job in jobs for path in job.result()]

            self.compiler.compile, self.parallel = compile_in_pool, CORES + 1
            super().build_extensions()


if __name__ == "__main__":  # Cython's worker processes import this file.
    setup(
        packages=packages(),
        ext_modules=cython_extensions(),
        cmdclass={"build_ext": ParallelBuild},
    )
