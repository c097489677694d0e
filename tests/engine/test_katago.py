import gzip
import json

import numpy as np
import onnx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kosumi.commands.convert import convert as convert_command
from kosumi.engine.errors import KosumiError
from kosumi.engine.go.coordinates import parse_vertex
from kosumi.engine.go.game import Game, Move
from kosumi.engine.go.rulesets import RULESETS
from kosumi.engine.network.file import cache_folder
from kosumi.engine.network.int16.network import Int16Network
from kosumi.engine.network.katago import convert as converter
from kosumi.engine.network.katago.convert import convert
from kosumi.engine.network.loading import load_network, open_network
from kosumi.engine.network.metadata import NetworkError
from kosumi.engine.network.precision import Precision
from kosumi.engine.network.runtime import Network, softmax
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.native.features.planes import KataGoV7
from kosumi.native.kernels.layers import INSTRUCTION_SETS
from tests.engine.tiny_katago import TinyKataGo
from tests.helpers import evaluate, make_symlink, random_game, run_kosumi, shared

POSITION = Position(5, 7, RULESETS["japanese"])
list(random_game(POSITION, 15, seed=0))


def tiny(version=8, blocks=("ordinary", "pooling"), **options):
    return TinyKataGo(*KataGoV7().encode(POSITION), version, blocks, **options)


@pytest.mark.parametrize(
    "design",
    [
        {"version": 8, "scaled": False},
        {"version": 8, "binary": False},
        {"version": 10},
        {"version": 12, "blocks": [["ordinary", "pooling"], "ordinary"], "scaled": False},
        {"version": 14, "blocks": [["ordinary", ["pooling"]]], "activation": "MISH"},
        {"version": 15, "blocks": [["learned_attention", "feed_forward"]], "activation": "SILU"},
        {
            "version": 16,
            "blocks": ["ordinary", "attention", "ordinary"],
            "scaled": False,
            "last_norm": "spatial",
        },
        {"version": 17, "blocks": ["attention", "feed_forward"], "last_norm": "by point"},
        {"version": 17, "blocks": ["unrotated_attention"]},
    ],
    ids=lambda design: f"version-{design['version']}",
)
@pytest.mark.parametrize("instruction_set", [None, *INSTRUCTION_SETS])
def test_the_graph_computes_what_the_file_describes(design, instruction_set):
    expected = tiny(**design)
    content = convert(gzip.compress(expected.content))
    network = Int16Network(content, instruction_set) if instruction_set else Network(content)
    found, error = evaluate(network, POSITION), 2e-3 if instruction_set else 1e-4
    policy = softmax(np.where(POSITION.legal_moves(), expected.policy, -np.inf))
    assert found["policy"] == pytest.approx(policy, abs=error)
    assert found["value"] == pytest.approx(expected.win - expected.loss, abs=error)
    assert found["score"] == pytest.approx(expected.lead, abs=100 * error)
    assert found["ownership"] == pytest.approx(expected.ownership, abs=error)


@pytest.mark.parametrize("precision", [Precision.FLOAT32, Precision.INT16])
def test_it_matches_katagos_own_outputs(precision):
    network = load_network(shared("networks/g170-b6c96.bin.gz"), precision)
    assert network.precision == precision
    for line in shared("networks/g170-b6c96.outputs.jsonl").read_text().splitlines():
        case = json.loads(line)
        game = Game(case["width"], case["height"], RULESETS[case["rules"]], case["komi"])
        for colour, vertex in case["moves"]:
            game.apply(Move(Colour("BW".index(colour)), parse_vertex(vertex, game.position)))
        found, white = evaluate(network, game.position), -game.position.to_move.sign
        policy = [prior or 0 for prior in np.ravel(case["policy"])] + [case["policyPass"]]
        assert found["policy"] == pytest.approx(policy, abs=0.005)
        assert white * found["value"] == pytest.approx(
            case["whiteWin"] - case["whiteLoss"], abs=0.005
        )
        assert white * found["score"] == pytest.approx(case["whiteLead"], abs=0.1)
        assert white * found["ownership"] == pytest.approx(
            np.ravel(case["whiteOwnership"]), abs=0.02
        )


@pytest.mark.parametrize(
    ("blocks", "calls"),
    [(["ordinary"], set()), (["attention", "feed_forward"], {"AttentionBlock", "SwiGLUBlock"})],
)
def test_a_converted_file_is_standard_onnx_and_names_its_layers(blocks, calls):
    content = convert(tiny(15, blocks, activation="MISH").content)
    model = onnx.load_from_string(content)
    onnx.checker.check_model(model, full_check=True)
    kinds = {node.op_type for node in model.graph.node}
    assert kinds >= {"Mish", *calls}
    assert "Sigmoid" not in kinds
    assert Network(content).metadata.has_attention == bool(calls)


GOOD = tiny().content
FIRST_WEIGHT = GOOD.index(b"@BIN@") + 5


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (GOOD.replace(b"tiny\n8", b"tiny\n5"), "format version is '5', and must be 8 to 17"),
        (GOOD.replace(b"tiny\n8", b"tiny\n18"), "format version is '18'"),
        (
            GOOD.replace(b"gpool_block", b"quantum_block"),
            "block 2: unsupported kind.*quantum_block",
        ),
        (GOOD.replace(b"3\n3\n8\n10", b"3\n3\n9\n10"), "block 1: the input width of 'conv' is '9'"),
        (GOOD.replace(b"3\n3\n8\n10", b"3\n3\n8\n9999999"), "block 1: the output width"),
        (GOOD[: GOOD.index(b"gpool_block") + 200], "block 2: the file is truncated"),
        (GOOD[:FIRST_WEIGHT] + b"\xff" * 4 + GOOD[FIRST_WEIGHT + 4 :], "not finite"),
        (GOOD + b"more", "more after the end"),
        (gzip.compress(GOOD)[:-100], "truncated"),
        (gzip.compress(GOOD)[:-8] + bytes(8), "corrupt: CRC check failed"),
        (gzip.compress(bytes(20_000_000), 1), "corrupt"),
        (tiny(15, [[[[[["ordinary"]]]]]]).content, "nested more than 4 deep"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_names_the_cause_and_leaves_nothing_behind(
    tmp_path, private_cache, content, cause
):
    (tmp_path / "net.bin.gz").write_bytes(content)
    with pytest.raises(NetworkError, match=cause):
        open_network(tmp_path / "net.bin.gz")
    assert not private_cache.exists()


@given(st.integers(0, len(GOOD) - 2), st.binary(max_size=4), st.integers(1, 200))
def test_any_damage_is_refused_or_harmless(start, junk, length):
    try:
        converted = convert(GOOD[:start] + junk + GOOD[start + length :])
    except NetworkError:
        return
    assert "policy" in Network(converted).outputs


@pytest.mark.parametrize("damage", [b"", bytes(64), b"\xff" * 64], ids=["cut", "zeros", "ones"])
def test_conversion_happens_once_and_a_damaged_cache_heals(
    tmp_path, private_cache, monkeypatch, damage
):
    path, calls = tmp_path / "net.bin", []
    path.write_bytes(GOOD)
    monkeypatch.setattr(converter, "convert", lambda content: calls.append(1) or convert(content))
    first = open_network(path)
    assert (open_network(path).content, len(calls)) == (first.content, 1)
    [cached] = private_cache.rglob("*.float32.*")
    middle = len(first.content) * 3 // 4  # among the weights
    rest = first.content[middle + len(damage) :] if damage else b""
    cached.write_bytes(first.content[:middle] + damage + rest)
    assert (open_network(path).content, len(calls)) == (first.content, 2)
    assert cached.read_bytes() == first.content


def test_older_caches_go_and_what_else_is_in_them_stays(tmp_path, private_cache):
    digest = "0a" * 32
    ours = [f"networks-3/{digest}.int8.onnx", f"networks-4/{digest}.fastest-0123abcd.89abcdef"]
    others = ["networks-3/mine.onnx", f"networks-99/{digest}.onnx", f"networks/{digest}.onnx"]
    for name in ours + others:
        (private_cache / name).parent.mkdir(parents=True, exist_ok=True)
        (private_cache / name).touch()
    (tmp_path / "net.bin").write_bytes(GOOD)
    open_network(tmp_path / "net.bin")
    left = {path for path in private_cache.glob("*/*") if path.parent != cache_folder()}
    assert left == {private_cache / name for name in others}
    assert not (private_cache / "networks-4").exists()


def test_convert_replaces_no_link_and_no_file_that_came_meanwhile(tmp_path, monkeypatch):
    source, output = tmp_path / "net.bin", tmp_path / "net.onnx"
    source.write_bytes(GOOD)
    monkeypatch.setattr(converter, "convert", lambda old: output.touch() or convert(old))
    with pytest.raises(KosumiError, match="exists"):
        convert_command(source, output)
    assert output.read_bytes() == b""
    make_symlink(tmp_path / "on another disk", link := tmp_path / "link.onnx")
    with pytest.raises(KosumiError, match="exists"):
        convert_command(source, link)


def test_convert_saves_one_onnx_file(tmp_path):
    source, output = tmp_path / "net.txt.gz", tmp_path / "net.onnx"
    source.write_bytes(gzip.compress(tiny(binary=False).content))
    assert b"'tiny' is ready" in run_kosumi("convert", source, "--output", output).stdout
    assert list(tmp_path.glob("*.onnx")) == [output]
    assert open_network(output).content == convert(source.read_bytes())
    assert b"exists" in run_kosumi("convert", source, "--output", output).stderr


def test_convert_fails_when_it_can_keep_nothing(tmp_path, private_cache):
    (tmp_path / "net.bin").write_bytes(GOOD)
    private_cache.write_text("a file, so no folder can be made here")
    result = run_kosumi("convert", tmp_path / "net.bin")
    assert (result.returncode, result.stdout) == (1, b"")
    assert b"cannot write to the cache" in result.stderr
    assert load_network(tmp_path / "net.bin").metadata.name == "tiny"
