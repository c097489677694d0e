"""The systems that a release is built for, as each tool names them."""

from dataclasses import dataclass
from typing import Literal

OLDEST_PYTHON = "3.11"  # Wheels use its stable ABI, so they serve every later Python.
FOLDER_PYTHON = "3.13"  # It is the newest for which every dependency has wheels on every target.
GLIBC = "2.28"  # ONNX Runtime needs it.


@dataclass(frozen=True)
class Target:
    name: str
    system: Literal["windows", "macos", "linux"]
    zig: str
    wheel_tag: str
    conda: str
    uv: str
    oldest_macos: str = ""  # The folder's ONNX Runtime needs this. The wheel asks for less.

    @property
    def is_windows(self) -> bool:
        return self.system == "windows"


TARGETS = {
    target.name: target
    for target in (
        Target(
            "windows",
            "windows",
            zig="x86_64-windows-gnu",
            wheel_tag="win_amd64",
            conda="win-64",
            uv="x86_64-pc-windows-msvc",
        ),
        Target(
            "macos-arm64",
            "macos",
            zig="aarch64-macos.11.0",
            wheel_tag="macosx_11_0_arm64",
            conda="osx-arm64",
            uv="aarch64-apple-darwin",
            oldest_macos="14.0",
        ),
        Target(
            "macos-x86_64",
            "macos",
            zig="x86_64-macos.11.0",
            wheel_tag="macosx_11_0_x86_64",
            conda="osx-64",
            uv="x86_64-apple-darwin",
            oldest_macos="13.4",
        ),
        Target(
            "linux-x86_64",
            "linux",
            zig=f"x86_64-linux-gnu.{GLIBC}",
            wheel_tag="manylinux_2_28_x86_64",
            conda="linux-64",
            uv="x86_64-manylinux_2_28",
        ),
        Target(
            "linux-arm64",
            "linux",
            zig=f"aarch64-linux-gnu.{GLIBC}",
            wheel_tag="manylinux_2_28_aarch64",
            conda="linux-aarch64",
            uv="aarch64-manylinux_2_28",
        ),
    )
}
