"""Telling what a file is from its first bytes, so that an error can name it and the next step."""

import re
import zlib
from contextlib import suppress
from enum import Enum
from pathlib import Path

GZIP_MARK = b"\x1f\x8b"
HEAD_BYTES = 2**16  # KataGo's configs begin with pages of comments
RECORD_SUFFIXES = (".sgf", ".gib", ".ngf", ".ugf", ".ugi")  # not all of these have a signature


class FileKind(Enum):
    """Each value says what a file is, and what to do about it where another kind was wanted."""

    FOLDER = "it is a folder; give a file inside it"
    EMPTY = "the file is empty; download or copy it again"
    KATAGO_NETWORK = "it is a KataGo network; give it with --model"
    ONNX_MODEL = "it is an ONNX network; give it with --model"
    LEELA_ZERO_WEIGHTS = (
        "it holds Leela Zero's weights, which Kosumi cannot run; "
        "for a network that it can, run: kosumi models get"
    )
    CHECKPOINT = (
        "it is a PyTorch checkpoint; give the network exported from it, "
        "such as a run's latest.onnx or KataGo's .bin.gz"
    )
    ZIP = "it is a zip archive; unzip it, and give the file inside"
    TAR = "it is a tar archive; unpack it, and give the file inside"
    COMPRESSED = "it is a compressed archive; unpack it, and give the file inside"
    PROGRAM = "it is a program; give a file that came with it, or run: kosumi models get"
    LFS_POINTER = "it is a Git LFS pointer, not the file itself; fetch that with: git lfs pull"
    WEB_PAGE = "it is a web page, as a failed download leaves; download the file itself again"
    GAME_RECORD = "it is a game record; to go over it, run: kosumi review FILE"
    CONFIG = "it is a config file; give Kosumi's with --config, or KataGo's with -config"


_TEXT_START = rb"(?:\xef\xbb\xbf)?\s*+"
# The first signature that matches at the start of a file decides.
_SIGNATURES = {
    FileKind.CHECKPOINT: rb"PK\x03\x04.{26}[^\0]{0,255}data\.pkl|\x80[\x02-\x05]\x8a\x0a",
    FileKind.ZIP: rb"PK(?:\x03\x04|\x05\x06|\x07\x08)",
    FileKind.TAR: rb".{257}ustar",
    # gzip, bzip2, xz, Zstandard, 7-Zip and RAR
    FileKind.COMPRESSED: rb"\x1f\x8b|BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a",
    FileKind.PROGRAM: rb"\x7fELF|MZ.\0|\xcf\xfa\xed\xfe|\xca\xfe\xba\xbe",
    FileKind.ONNX_MODEL: rb"\x08[\x03-\x1f][\x12\x1a\x22\x28\x32\x3a]",
    FileKind.LFS_POINTER: _TEXT_START + rb"version https://git-lfs",
    FileKind.WEB_PAGE: _TEXT_START + rb"<[!?A-Za-z]",
    # A version on a line of its own, and then a line of weights
    FileKind.LEELA_ZERO_WEIGHTS: _TEXT_START + rb"\d{1,3}\r?\n(?:[-+.\deE]++ ){8}",
    # A name, a version, and the numbers of planes and scalars
    FileKind.KATAGO_NETWORK: rb"[!-~]{1,256}(?:\s{1,2}\d{1,3}){3}\s",
    FileKind.CONFIG: _TEXT_START
    + rb"(?:#[^\n]*+\s*+)*+(?:[\w.-]++[ \t]*=|\[[\w.-]++\]\s|@include)",
    # SGF, which a mail's header may precede
    FileKind.GAME_RECORD: rb"[^\0]*?\(\s*+;\s*+[A-Za-z]++\[",
}


def file_kind(path: Path) -> FileKind | None:
    """Return what the file is, looking inside one layer of gzip; None if unknown or unreadable."""
    with suppress(OSError, ValueError):
        if path.is_dir():
            return FileKind.FOLDER
        if path.is_file():  # reading a pipe or a device could wait for ever
            with path.open("rb") as file:
                kind = _kind_of(file.read(HEAD_BYTES))
            is_record = path.suffix.lower() in RECORD_SUFFIXES and kind in (None, FileKind.CONFIG)
            return FileKind.GAME_RECORD if is_record else kind
    return None


def _kind_of(head: bytes) -> FileKind | None:
    if not head:
        return FileKind.EMPTY
    is_gzip = head.startswith(GZIP_MARK)
    try:
        head = zlib.decompressobj(wbits=31).decompress(head, HEAD_BYTES) if is_gzip else head
    except zlib.error:
        return None
    kind = next((kind for kind, mark in _SIGNATURES.items() if re.match(mark, head, re.S)), None)
    # Of the files that Kosumi reads, only KataGo's networks may stay gzipped.
    if is_gzip and kind in (FileKind.ONNX_MODEL, FileKind.CONFIG, FileKind.GAME_RECORD):
        return FileKind.COMPRESSED
    return kind
