import pytest
from typer.main import get_command

from kosumi.cli import app
from kosumi.engine.errors import KosumiError
from tests.helpers import run_kosumi


def options(tmp_path, text, *arguments, command="gtp", encoding="utf-8"):
    (tmp_path / "k.toml").write_text(text, encoding)
    group = get_command(app)
    parent = group.make_context("kosumi", [command])
    words = ["--config", str(tmp_path / "k.toml"), *arguments]
    return group.commands[command].make_context(command, words, parent).params


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_holds_any_option_and_the_command_line_overrides_it(tmp_path, encoding):
    text = """
        version = 1
        time = 5
        visits = 100
        resign = false
        save_games = "碁"
        set = { exploration = 2, transpositions = false }
        [analysis]
        visits = 7
    """
    given = options(tmp_path, text, "--time", "1", encoding=encoding)
    assert (given["time"], given["visits"], given["resign"]) == (1, 100, False)
    assert str(given["save_games"]) == str(tmp_path / "碁")
    assert list(given["changes"]) == ["exploration=2", "transpositions=False"]
    assert options(tmp_path, text, command="analysis")["visits"] == 7


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (r'model = "C:\Users\me\b18.bin.gz"', "backslashes in single quotes"),
        (r'model = "D:\Go\b18.bin.gz"', "backslashes in single quotes"),
        ("thread = 2", "unknown option 'thread'; the nearest is 'threads'"),
        ("[analysis]\nponder = true", "unknown option 'ponder'"),
        ("version = 3", "version is 3"),
        ("maxVisits = 3", "give it with -config"),
        ("time = [1]", "time takes one value"),
        ("time 1", "line 1"),
    ],
)
def test_a_bad_file_names_the_cause(tmp_path, text, cause):
    with pytest.raises(KosumiError, match=cause):
        options(tmp_path, text)


def test_a_dotted_key_needs_no_quotes(tmp_path):
    given = options(tmp_path, "[train]\ndir = 'r'\nset.game.size = 5", command="train")
    assert "game.size=5" in str(list(given.values()))


def test_settings_that_are_gone_are_dropped_from_a_file_of_version_1(tmp_path):
    text = "set = { symmetry_pruning = true, noise = 0.1, stop_early = false }"
    assert list(options(tmp_path, text)["changes"]) == ["noise=0.1"]
    assert len(options(tmp_path, f"version = 2\n{text}")["changes"]) == 3


def test_an_option_that_is_gone_is_dropped_from_a_file_of_version_1(tmp_path):
    text = "int8 = false\nvisits = 7\n[convert]\nint8 = true"
    assert options(tmp_path, text)["visits"] == 7
    with pytest.raises(KosumiError, match="unknown option 'int8'"):
        options(tmp_path, f"version = 2\n{text}")


@pytest.mark.parametrize(
    ("flag", "name", "content", "advice"),
    [
        ("--config", "k.cfg", b"logDir = gtp_logs", "give it with -config"),
        ("-config", "k.toml", b"[gtp]", "give it with --config"),
        ("--config", "k.toml", b"(;GM[1];B[aa])", "it is a game record"),
        ("-config", "k.cfg", b"PK\x03\x04", "unzip it"),
    ],
)
def test_a_file_of_another_kind_is_named(tmp_path, flag, name, content, advice):
    (tmp_path / name).write_bytes(content)
    assert advice in run_kosumi(flag, tmp_path / name).stderr.decode()


def test_a_legacy_encoding_is_not_guessed_at(tmp_path):
    with pytest.raises(KosumiError, match="not valid UTF-8"):
        options(tmp_path, 'save-games = "棋谱"', encoding="gbk")


def test_the_name_and_version_that_lizzie_checks(tmp_path):
    (tmp_path / "k.toml").write_text('gtp-name = "KataGo"\ngtp-version = "0.17"')
    result = run_kosumi("--config", tmp_path / "k.toml", commands=b"name\nversion\n")
    assert result.stdout == b"= KataGo\n\n= 0.17\n\n"
