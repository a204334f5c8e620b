"""Users' own models: stand-ins that give a fixed table, laid out as each exporter does."""

import numpy as np
import onnx
import pytest
from PIL import Image

from orchard.api import PerceptionSettings, see
from orchard.errors import InputError


def boxes_in(image, **options):
    return np.reshape([fruit.box for fruit in see(image, **options)], (-1, 4))


def saved_model(path, output, shape=(1, 3, 640, 640), kind=onnx.TensorProto.FLOAT, **metadata):
    """Its output is this table times the red of the first pixel, which is 1 only for RGB from 0 to 1."""
    make = onnx.helper
    nodes = [
        make.make_node("Cast", ["images"], ["floats"], to=onnx.TensorProto.FLOAT),
        make.make_node("Slice", ["floats", "starts", "ends"], ["red"]),
        make.make_node("ReduceMean", ["red"], ["mean"], keepdims=0),
        make.make_node("Mul", ["table", "mean"], ["output0"]),
    ]
    constants = {"table": np.float32(output), "starts": np.zeros(4, np.int64), "ends": np.ones(4, np.int64)}
    graph = make.make_graph(
        nodes,
        "detector",
        [make.make_tensor_value_info("images", kind, shape)],
        [make.make_tensor_value_info("output0", onnx.TensorProto.FLOAT, None)],
        [onnx.numpy_helper.from_array(value, name) for name, value in constants.items()],
    )
    model = make.make_model(graph, opset_imports=[make.make_opsetid("", 13)], ir_version=8)
    make.set_model_props(model, metadata)
    onnx.save(model, path)
    return path


def yolo_output(layout):
    """An apple at (100, 50) that is proposed twice, and a person at (300, 200)."""
    rows = np.array([[100, 50, 40, 20, 0, 0.9], [102, 50, 40, 20, 0, 0.8], [300, 200, 60, 60, 0.7, 0]])
    if layout == "final":
        return np.pad([[80, 40, 120, 60, 0.9, 1], [270, 170, 330, 230, 0.7, 0]], ((0, 298), (0, 0)))[None]
    if layout == "v5":
        return np.pad(np.insert(rows, 4, 1, axis=1), ((0, 25197), (0, 0)))[None]
    masks = 32 if layout == "segments" else 0
    return np.pad(np.pad(rows, ((0, 0), (0, masks)), constant_values=-3), ((0, 8397), (0, 0))).T[None]


RED_IMAGE = np.full((720, 1280, 3), (255, 0, 0), np.uint8)
NAMES = {"names": "{0: 'person', 1: 'apple'}"}


@pytest.mark.parametrize("layout", ["v8", "v5", "final", "segments"])
@pytest.mark.parametrize(("shape", "kind"), [((1, 3, 640, 640), 1), (("batch", 3, "height", "width"), 10)])
def test_a_yolo_export_gives_boxes_in_the_images_own_pixels(tmp_path, layout, shape, kind):
    model = saved_model(tmp_path / "yolo.onnx", yolo_output(layout), shape, kind, **NAMES)
    assert boxes_in(RED_IMAGE, model=model).tolist() == [[160, 80, 240, 120]]  # a person is never fruit by default
    both = PerceptionSettings(fruit_classes="0, 1")
    assert boxes_in(RED_IMAGE, model=model, settings=both).tolist() == [[160, 80, 240, 120], [540, 340, 660, 460]]
    for classes in ("apple", "1"):
        (apple,) = see(RED_IMAGE, model=model, settings=PerceptionSettings(fruit_classes=classes))
        assert apple.score == pytest.approx(0.9)


def test_a_model_that_cannot_serve_is_refused_in_one_line(tmp_path, refused):
    Image.fromarray(RED_IMAGE).save(image := tmp_path / "red.png")
    (tmp_path / "text.onnx").write_text("not a model")
    for model, cause in (
        (tmp_path / "text.onnx", "ONNX model"),
        (tmp_path / "absent.onnx", "No such file"),
        (saved_model(tmp_path / "classifier.onnx", np.zeros((1, 1000))), "not a YOLO detector's"),
        (saved_model(tmp_path / "logits.onnx", np.full((1, 6, 8400), 7)), "not from 0 to 1"),
        (saved_model(tmp_path / "last.onnx", yolo_output("v8"), (1, 640, 640, 3)), "(1, 3, height, width)"),
        (saved_model(tmp_path / "batch.onnx", yolo_output("v8"), (4, 3, 640, 640)), "(1, 3, height, width)"),
        (saved_model(tmp_path / "turned.onnx", yolo_output("v8"), task="obb"), "no upright boxes"),
        (saved_model(tmp_path / "later.onnx", yolo_output("v8"), orchard_format="3"), "this release reads"),
    ):
        line = refused("see", image, "--model", model)
        assert cause in line
        assert model.name in line
    model = saved_model(tmp_path / "yolo.onnx", yolo_output("v8"), **NAMES)
    with pytest.raises(InputError, match="the nearest is 'apple'"):
        see(RED_IMAGE, model=model, settings=PerceptionSettings(fruit_classes="apples"))


def rows_of(count, *rows):
    return np.pad(rows, ((0, count - len(rows)), (0, 0)))[None]


SHARES = np.array([100, 50, 40, 20]) / 640
RT_DETR = {"description": "Ultralytics rtdetr-l model", "task": "detect"}


@pytest.mark.parametrize(
    ("output", "metadata"),
    [
        (rows_of(300, [*SHARES, 0.02, 0.9]), RT_DETR),
        (rows_of(300, [*SHARES, 0.9, 1]), {"head": "RTDETRDecoder"}),
        (rows_of(300, [80, 40, 120, 60, 0.9, 1, *[-3] * 32]), {"task": "segment", "args": "{'nms': True}"}),
        (rows_of(2000, [80, 40, 120, 60, 0.9, 1]), {"end2end": "True"}),
        (rows_of(8400, [*SHARES, 0, 0.9]).transpose(0, 2, 1), {}),
        (rows_of(25200, [*SHARES, 1, 0, 0.9]), {}),
    ],
)
def test_a_layout_that_is_stated_or_plain_is_read(tmp_path, output, metadata):
    model = saved_model(tmp_path / "a.onnx", output, **NAMES, **metadata)
    np.testing.assert_allclose(boxes_in(RED_IMAGE, model=model), [[160, 80, 240, 120]], atol=0.01)


def yolox_output():
    table = np.zeros((1, 8400, 7))
    table[0, 80 * 80 + 3 * 40 + 6] = 0.25, 0.125, np.log(2.5), np.log(1.25), 1, 0, 0.9  # among the 16-pixel cells
    return table


@pytest.mark.parametrize(
    ("layout", "output"),
    [
        ("rtdetr", rows_of(300, [*SHARES, 0.02, 0.9])),
        ("rtdetr", rows_of(300, [*SHARES, 0.9, 1])),
        ("corners", rows_of(100, [*np.divide([80, 40, 120, 60], 640), 0.9, 1])),
        ("yolov5", rows_of(8400, [100, 50, 40, 20, 1, 0, 0.9])),
        ("yolox", rows_of(8400, [100, 50, 40, 20, 1, 0, 0.9])),
        ("yolox", yolox_output()),
    ],
)
def test_one_that_could_be_several_is_refused_until_it_is_named(tmp_path, layout, output):
    # YOLOX takes BGR up to 255, so its stand-in finds the fruit only if the first pixel is a blue of 1.
    image = np.full_like(RED_IMAGE, (0, 0, 1)) if layout == "yolox" else RED_IMAGE
    model = saved_model(tmp_path / "a.onnx", output, **NAMES)
    with pytest.raises(InputError, match="set model_layout"):
        see(RED_IMAGE, model=model)
    found = boxes_in(image, model=model, settings=PerceptionSettings(model_layout=layout))
    np.testing.assert_allclose(found, [[160, 80, 240, 120]], atol=0.01)


def test_a_model_of_any_size_is_given_the_one_that_it_was_exported_for(tmp_path):
    model = saved_model(tmp_path / "a.onnx", yolo_output("v8"), (1, 3, "h", "w"), imgsz="[1280, 1280]", **NAMES)
    assert boxes_in(RED_IMAGE, model=model).tolist() == [[80, 40, 120, 60]]
