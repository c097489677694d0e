"""A folder that needs nothing installed: a launcher, a Python, and Kosumi with its dependencies."""

import shutil
from pathlib import Path
from string import Template

from release import conda
from release.libraries import add_libraries
from release.licences import add_licences
from release.targets import FOLDER_PYTHON, Target
from release.tools import UV, WORK, ZIG, copy, empty_folder, remove, run

LAUNCHER = Path(__file__).with_name("launcher")
PYTHON = "python" + FOLDER_PYTHON.replace(".", "")

# Kosumi uses none of these. Readline is under the GPL, and `platform` can hang in _wmi.
_UNUSED_EXTENSIONS = "_curses* _dbm* _sqlite3* _tkinter* _wmi* readline* *_test* *xx* *.ico"
_UNUSED_MODULES = (
    "config-* curses ensurepip idlelib pydoc_data site-packages sqlite3 test tkinter turtle* venv "
    "**/__pycache__"
)
# The Python module holds the whole of ONNX Runtime, and its C library is a second copy.
_UNUSED_IN_PACKAGES = (
    "bin .lock */direct_url.json numpy/**/tests onnx/backend onnx/test "
    "onnxruntime/quantization onnxruntime/tools onnxruntime/transformers "
    "onnxruntime/capi/onnxruntime.dll onnxruntime/capi/libonnxruntime.*"
)


def build_folder(wheel: Path, target: Target) -> Path:
    """Build the folder, and return its archive."""
    print(f"Building {target.name}/folder", flush=True)
    folder = empty_folder(WORK / target.name / "folder") / "Kosumi"
    python, site_packages = folder / "python", folder / "python/site-packages"
    version = wheel.name.split("-")[1]
    packages = conda.python_packages(FOLDER_PYTHON, target.conda)
    _add_python(python, packages["python"], target)
    _install(wheel, site_packages, target)
    used = ["python", *add_libraries(python, packages, target)]
    add_licences(folder / "licenses", site_packages, {name: packages[name] for name in used})
    _compile(site_packages)
    if target.is_windows:
        _build_exe(folder / "kosumi.exe", version, target)
    else:
        copy(LAUNCHER / "kosumi.sh", folder / "kosumi")
    readme = Template((LAUNCHER / f"README-{target.system}.txt").read_text())
    newline = "\r\n" if target.is_windows else "\n"
    (folder / "README.txt").write_text(readme.substitute(version=version), newline=newline)
    name, kind = folder.with_name(f"Kosumi-{target.name}"), "zip" if target.is_windows else "gztar"
    return Path(shutil.make_archive(str(name), kind, folder.parent, folder.name))


def _add_python(python: Path, package: Path, target: Target) -> None:
    """Copy the interpreter, with the standard library as one zip file, which unpacks quickly."""
    if target.is_windows:
        library, extensions = "Lib", "DLLs"
        executable, search_path = python / "python.exe", python / f"{PYTHON}._pth"
        copy(package / "python.exe", executable)
    else:
        library = f"lib/python{FOLDER_PYTHON}"
        extensions = f"{library}/lib-dynload"
        executable, search_path = python / "bin/python", python / "bin/python._pth"
        copy(package / f"bin/python{FOLDER_PYTHON}", executable)
    shutil.copytree(package / extensions, python / extensions)
    remove(python / extensions, *_UNUSED_EXTENSIONS.split())

    modules = empty_folder(WORK / target.name / "modules")
    shutil.copytree(package / library, modules, dirs_exist_ok=True)
    remove(modules, "lib-dynload", *_UNUSED_MODULES.split())
    _compile(modules, "-b")
    remove(modules, "**/*.py")
    shutil.make_archive(str(python / PYTHON), "zip", modules)

    # With this file, Python looks nowhere else: not at PYTHONPATH, the registry or a user's site.
    up = "" if target.is_windows else "../"
    entries = f"{PYTHON}.zip", extensions, "site-packages"
    search_path.write_text("".join(f"{up}{entry}\n" for entry in entries))


def _install(wheel: Path, site_packages: Path, target: Target) -> None:
    options = ["--python", str(conda.host_python(FOLDER_PYTHON)), "--python-platform", target.uv]
    options += ["--only-binary", ":all:", "--link-mode", "copy", "--quiet"]
    options += ["--target", str(site_packages)]
    run(UV, "pip", "install", *options, wheel, MACOSX_DEPLOYMENT_TARGET=target.oldest_macos)
    remove(site_packages, *_UNUSED_IN_PACKAGES.split())


def _compile(folder: Path, *options: str) -> None:
    """Write bytecode, as the folder may be read-only. It stays valid when file times change."""
    command = ["-m", "compileall", "-q", "-j0", "--invalidation-mode", "unchecked-hash", *options]
    run(conda.host_python(FOLDER_PYTHON), "-I", "-Wignore", *command, "-s", folder, folder)


def _build_exe(exe: Path, version: str, target: Target) -> None:
    work = empty_folder(WORK / target.name / "launcher")
    numbers = ",".join(version.split(".")[:3])
    definitions = f"/dNUMBERS={numbers}", f'/dVERSION="{version}"'
    run(ZIG, "rc", *definitions, "/fo", work / "kosumi.res", "--", LAUNCHER / "kosumi.rc")
    flags = ["-target", target.zig, "-municode", "-Os", "-s", "-Wall", "-Werror"]
    flags += [f"-I{conda.headers(FOLDER_PYTHON, target.conda)}", f'-DPYTHON_DLL=L"{PYTHON}.dll"']
    run(ZIG, "cc", *flags, LAUNCHER / "kosumi.c", work / "kosumi.res", "-o", work / exe.name)
    copy(work / exe.name, exe)
