"""What Windows does differently. Each test that can, runs on every system."""

import sys
import threading

import pytest

from kosumi.engine.files import is_writable_folder, legal_name, write_atomically
from kosumi.flags.wildcards import expand_wildcards
from kosumi.gtp.controller import split_command
from kosumi.gtp.pipes import Line
from kosumi.gtp.protocol import parse_request
from tests.helpers import only_on_windows


def test_wildcards_match_files_and_brackets_are_literal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("[a]vs[b]2.sgf", "[a]vs[b]1.sgf", "avsb.sgf", "notes.txt"):
        (tmp_path / name).touch()
    given = ["review", "[a]vs*.sgf", "????.sgf", "*.gib", "--player", "%PATH%"]
    found = ["[a]vs[b]1.sgf", "[a]vs[b]2.sgf", "avsb.sgf"]
    assert expand_wildcards(given) == ["review", *found, "*.gib", "--player", "%PATH%"]


@pytest.mark.parametrize("quote", "'\"")
def test_a_command_keeps_its_backslashes_on_windows(quote, monkeypatch):
    program, model = r"C:\Program Files\围棋\kosumi.exe", r"\\server\nets\b18#2.bin.gz"
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        words = split_command(f"{quote}{program}{quote} --model {model}")
    assert words == [program, "--model", model]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ('a/b\\c:d*?"<>|\n', "a_b_c_d_______"),
        ("aux.sgf", "aux_.sgf"),
        ("COM1", "COM1_"),
        ("Connor.sgf", "Connor.sgf"),
        ("Lee Jr.", "Lee Jr_"),
        ("柯洁 ", "柯洁_"),
    ],
)
def test_any_text_becomes_a_name_that_windows_allows(text, name, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        found = legal_name(text)
    assert found == name


def test_trying_a_folder_leaves_nothing_in_it(tmp_path):
    assert is_writable_folder(tmp_path)
    assert not is_writable_folder(tmp_path / "missing")
    assert not list(tmp_path.iterdir())


@only_on_windows
def test_a_client_may_send_a_path_in_the_code_page_of_windows():
    name = b"\xe9\xe8.sgf"  # not UTF-8, and text in the Western and East Asian code pages
    assert parse_request(Line(b"loadsgf " + name, False)).arguments == [name.decode("mbcs")]


@only_on_windows
def test_a_file_is_replaced_once_another_program_lets_go_of_it(tmp_path):
    (path := tmp_path / "game.sgf").write_bytes(b"old")
    threading.Timer(0.05, path.open("rb").close).start()
    write_atomically(path, b"new")
    assert path.read_bytes() == b"new"


@only_on_windows
def test_a_file_that_stays_open_is_kept_whole(tmp_path):
    (path := tmp_path / "game.sgf").write_bytes(b"old")
    with path.open("rb"), pytest.raises(PermissionError):
        write_atomically(path, b"new")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
