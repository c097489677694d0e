"""A file of the wrong kind, given as a network, is named for what it is."""

import bz2
import gzip
import io
import lzma
import os
import tarfile
import zipfile

import pytest

from kosumi.engine.file_kinds import FileKind, file_kind
from kosumi.engine.network.bundled import BUILT_IN
from kosumi.engine.network.loading import is_prepared, load_network, open_network
from kosumi.engine.network.metadata import NetworkError
from kosumi.engine.network.precision import Precision
from tests.download_host import tiny_network
from tests.helpers import NO_SUCH_FILE, plain_network, shared

KATAGO = tiny_network()
LEELA_ZERO = b"1\n" + b"0.12882 -0.00412 3.1e-05 " * 200 + b"\n0 0 0\n"


def zipped(name):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(name, KATAGO)
    return content.getvalue()


def tarred():
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w") as archive:
        archive.addfile(tarfile.TarInfo("net.bin.gz"))
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (LEELA_ZERO, "Leela Zero's weights.*kosumi models get"),
        (LEELA_ZERO.replace(b"1\n", b"2\r\n", 1), "Leela Zero's weights"),
        (gzip.compress(LEELA_ZERO), "Leela Zero's weights"),
        (zipped("net.bin.gz"), "a zip archive; unzip it"),
        (tarred(), "a tar archive; unpack it"),
        (gzip.compress(tarred()), "a tar archive"),
        (gzip.compress(KATAGO), "a compressed archive; unpack it"),
        (gzip.compress(plain_network()), "a compressed archive"),
        (lzma.compress(b"net"), "a compressed archive"),
        (bz2.compress(b"net"), "a compressed archive"),
        (b"7z\xbc\xaf\x27\x1c\0\4", "a compressed archive"),
        (zipped("checkpoint/data.pkl"), "a PyTorch checkpoint.*latest.onnx"),
        (b"\x80\x02\x8a\x0al\xfc\x9cF\xf9 j\xa8P\x19.", "a PyTorch checkpoint"),
        (b"MZ\x90\0\3\0", "a program"),
        (b"\xef\xbb\xbf(;GM[1]SZ[19];B[aa])", "a game record.*kosumi review"),
        (b"From: a friend\r\n\r\n(\r\n;FF[4])", "a game record"),
        (b"# Notes\r\n\r\n" * 1000 + b"maxVisits = 500\r\n", "a config file.*-config"),
        (b"[gtp]\nlevel = 3\n", "a config file.*--config"),
        (b"\n<!DOCTYPE html><title>404</title>", "a web page.*download"),
        (
            b"version https://git-lfs.github.com/spec/v1\noid sha256:0\n",
            "LFS pointer.*git lfs pull",
        ),
        (b"", "the file is empty; download"),
        (b"b6c96\n5\n22\n14\ntrunk\n", "format version is '5'.*kosumi models get"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_error_says_what_the_file_is_under_any_name(tmp_path, private_cache, content, cause):
    for name in ("net.bin.gz", "net.onnx", "net"):
        (tmp_path / name).write_bytes(content)
        for load in (open_network, load_network):
            with pytest.raises(NetworkError, match=f"cannot load .*{name}: .*{cause}"):
                load(tmp_path / name)
    assert not private_cache.exists()


def test_a_missing_file_is_left_for_loading_to_report(tmp_path):
    assert is_prepared(tmp_path / "gone.onnx", Precision.AUTO)
    with pytest.raises(NetworkError, match=NO_SUCH_FILE):
        load_network(tmp_path / "gone.onnx")


def test_a_folder_is_named(tmp_path):
    with pytest.raises(NetworkError, match="it is a folder; give a file inside"):
        load_network(tmp_path)


@pytest.mark.parametrize(
    ("content", "name", "expected"),
    [(gzip.decompress(KATAGO), "net.onnx", "tiny"), (plain_network(), "net.bin", "plain")],
    ids=["KataGo", "ONNX"],
)
def test_a_network_loads_under_the_wrong_suffix(tmp_path, content, name, expected):
    (tmp_path / name).write_bytes(content)
    assert open_network(tmp_path / name).metadata.name == expected


def test_real_files_are_known():
    assert {file_kind(path) for path in BUILT_IN.values()} == {FileKind.ONNX_MODEL}
    assert file_kind(shared("networks/g170-b6c96.bin.gz")) is FileKind.KATAGO_NETWORK
    assert {file_kind(path) for path in shared("records").rglob("*.?gf")} == {FileKind.GAME_RECORD}


@pytest.mark.skipif(os.name != "posix", reason="it needs a named pipe")
def test_a_pipe_is_not_read(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert file_kind(tmp_path / "pipe") is None
