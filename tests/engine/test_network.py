import json

import numpy as np
import onnx
import pytest

from kosumi.engine.network.bundled import BUNDLED
from kosumi.engine.network.comparison import disagreement, evaluate_each, sample_game
from kosumi.engine.network.evaluator import PLAIN_OUTPUTS, Batch
from kosumi.engine.network.file import int8_path
from kosumi.engine.network.loading import RECORDED_LIMIT, load_network, open_network
from kosumi.engine.network.metadata import METADATA_KEY, NetworkError
from kosumi.engine.network.precision import Precision
from kosumi.engine.network.runtime import Network, find_provider
from kosumi.native.board.position import Position
from kosumi.native.board.symmetry import oriented_moves
from tests.helpers import evaluate, plain_network, random_game


def described(text):
    model = onnx.load_from_string(plain_network())
    del model.metadata_props[:]
    if text:
        model.metadata_props.add(key=METADATA_KEY, value=text)
    return model.SerializeToString()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (b"\x07 of no known kind", "truncated, or of another kind"),
        (BUNDLED.read_bytes()[:50_000], "truncated, or of another kind"),
        (described(""), "not a Kosumi network"),
        (described("[1]"), "description is damaged"),
        (described(json.dumps({"version": 2})), "format 2 needs a newer Kosumi"),
        (described(json.dumps({"version": 1})), "name: Field required"),
        (plain_network(features="other"), "unknown feature set 'other'"),
        (plain_network(outputs=("value",)), "inputs or outputs"),
        (plain_network(planes=5), "failed to run"),
        (plain_network(value=np.nan), "not finite"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("load", [open_network, load_network])
def test_a_bad_file_names_the_cause(tmp_path, content, cause, load):
    (tmp_path / "net.onnx").write_bytes(content)
    with pytest.raises(NetworkError, match=f"cannot load .*net.onnx: .*{cause}"):
        load(tmp_path / "net.onnx")


def test_a_size_outside_its_range_says_which_would_work():
    network = Network(plain_network(smallest_side=5, largest_side=9))
    with pytest.raises(NetworkError, match="sizes 5 to 9, not 13x13"):
        evaluate(network, Position(13, 13))


def test_an_unknown_provider_lists_the_known():
    assert find_provider("CPU") == "CPUExecutionProvider"
    with pytest.raises(NetworkError, match=r"no 'abacus' provider.*cpu"):
        find_provider("abacus")


@pytest.mark.parametrize("symmetry", range(8))
def test_outputs_are_turned_back_upright(bundled, symmetry):
    position, turned = Position(5, 8), Position(8, 5) if symmetry & 4 else Position(5, 8)
    landing = oriented_moves(5, 8, symmetry)
    for _, move in random_game(position, 12, seed=0):
        turned.play(landing[move])
    ours, theirs = evaluate(bundled, position, symmetry), evaluate(bundled, turned)
    assert ours["policy"] == pytest.approx(theirs["policy"][landing], abs=1e-6)
    assert ours["ownership"] == pytest.approx(theirs["ownership"][landing[:-1]], abs=1e-6)


def test_bound_buffers_serve_any_count_again_and_again(bundled):
    positions, batch = (
        list(sample_game(bundled, 7, 8, seed=0)),
        Batch(bundled, 7, 7, 4, PLAIN_OUTPUTS),
    )
    for rows in (positions[:3], positions[3:4], positions[5:]):
        for row, position in enumerate(rows):
            batch.planes[row], batch.scalars[row] = bundled.features.encode(position)
        batch.run(len(rows))
        expected = [evaluate(bundled, position)["value"] for position in rows]
        assert batch.outputs["value"][: len(rows)] == pytest.approx(expected, abs=1e-4)


def test_the_bundled_int8_file_belongs_to_the_float32_one(bundled, private_cache):
    int8 = load_network(precision=Precision.INT8)
    assert int8.content == int8_path(BUNDLED).read_bytes()
    assert not private_cache.exists()
    positions = list(sample_game(bundled, 13, 60, seed=5))
    assert disagreement(
        evaluate_each(bundled, positions), evaluate_each(int8, positions)
    ).is_within(RECORDED_LIMIT)


def test_an_int8_file_runs_in_int8_without_a_warning(caplog):
    assert load_network(int8_path(BUNDLED), Precision.INT8).precision == "int8"
    assert not caplog.messages


@pytest.mark.parametrize("precision", [Precision.AUTO, Precision.INT8])
def test_a_stale_int8_file_is_not_trusted(tmp_path, precision):
    path = tmp_path / "net.onnx"
    path.write_bytes(plain_network())
    int8_path(path).write_bytes(int8_path(BUNDLED).read_bytes())
    assert load_network(path, precision).metadata.name == "plain"


@pytest.mark.parametrize("precision", [Precision.FLOAT32, Precision.INT16])
def test_int8_cannot_be_turned_back(precision):
    with pytest.raises(NetworkError, match="is an int8 network"):
        load_network(int8_path(BUNDLED), precision)
