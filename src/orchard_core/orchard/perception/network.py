"""A detector's ONNX file: ours, or a common export. It takes an image, and gives boxes with scores."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from orchard.errors import InputError
from orchard.files.access import MEGABYTE, damaged, naming, read_bytes
from orchard.geometry import Array
from orchard.perception.boxes import from_centres
from orchard.perception.layouts import Layout, decode, in_shares, layout_of, literal, unclear
from orchard.settings import require_known

SHIPPED = Path(__file__).with_name("detector.onnx")
FORMAT_VERSION = "2"
_READABLE_VERSIONS = ("1", FORMAT_VERSION)  # the first has one class, and nothing after it
CLASSES = ("fruit", "person")  # of our format
PEOPLE_NAMES = ("person", "people", "human", "worker", "pedestrian", "hand", "head", "face")
_PADDING = 114  # the grey that YOLO pads with
_PIXEL_TYPES = {"tensor(float)": np.float32, "tensor(float16)": np.float16}
_USUAL_SIDE_PX, _USUAL_STRIDE = 640, 32
_TASKS = "detect", "segment", "pose"  # of Ultralytics' models, those that give upright boxes


class Found(NamedTuple):
    """Rows of x1, y1, x2, y2 and score. A fruit has two more: how far the model's ripeness counts, and that."""

    fruit: Array
    people: Array


class Network:
    """`size` is the width and height that an image should be scaled to fit, unless the model is ours."""

    def __init__(self, path: str | Path, fruit_classes: str = "", layout: str = "auto") -> None:
        self._path = path
        with naming(path):
            model = read_bytes(path, 512 * MEGABYTE)
            with damaged("ONNX model"):
                self._session = open_session(model)
            metadata = self._session.get_modelmeta().custom_metadata_map
            if metadata.get("orchard_format", FORMAT_VERSION) not in _READABLE_VERSIONS:
                raise InputError(f"its format is not one that this release reads ({' or '.join(_READABLE_VERSIONS)})")
            if metadata.get("task", "detect") not in _TASKS:
                raise InputError(f"its task is {metadata['task']!r}, which gives no upright boxes")
            self.is_ours = "orchard_format" in metadata
            self.is_current = metadata.get("orchard_format") == FORMAT_VERSION
            self._read_input(metadata)
            self._names = _class_names(metadata.get("names", ""))
            self._wanted = [self._class_number(word.strip()) for word in fruit_classes.split(",") if word.strip()]
            self._layout = Layout.YOLOV8 if layout == "auto" or self.is_ours else Layout(layout)
            self._is_auto = layout == "auto"
            if self._is_auto and not self.is_ours:
                table, size = self._output(np.full((*self.size[::-1], 3), _PADDING, np.uint8))
                self._layout = layout_of(metadata, len(self._names), table.shape, size)

    def _read_input(self, metadata: Mapping[str, str]) -> None:
        inputs = self._session.get_inputs()
        shape = inputs[0].shape if len(inputs) == 1 and inputs[0].type in _PIXEL_TYPES else []
        if len(shape) != 4 or any(
            isinstance(size, int) and size != due for size, due in zip(shape, (1, 3), strict=False)
        ):
            raise InputError("the model must take one float image of shape (1, 3, height, width), as YOLO does")
        self._input, stride = inputs[0], metadata.get("stride", "")
        self._stride = max(int(stride) if stride.isdecimal() else 0, _USUAL_STRIDE)
        self._is_fixed = _is_size(shape[2:])
        height, width = next(filter(_is_size, (shape[2:], literal(metadata.get("imgsz", "")), [_USUAL_SIDE_PX] * 2)))
        self.size = width, height

    def run(self, image: Array, least_score: float) -> Found:
        """From 8-bit RGB. The boxes may overlap. Only our current format has people."""
        with naming(self._path):
            table, size = self._output(image)
            if self.is_current:
                found = _decode_ours(table)
            else:
                found = Found(np.pad(self._fruit_in(table, size, least_score), ((0, 0), (0, 2))), np.empty((0, 5)))
        height, width = image.shape[:2]
        return Found(*(_usable(boxes, least_score, width, height) for boxes in found))

    def _output(self, image: Array) -> tuple[Array, tuple[int, int]]:
        """With the size to which the image was padded."""
        height, width = image.shape[:2]
        size = self.size if self._is_fixed else (width + -width % self._stride, height + -height % self._stride)
        image, scale = (image[..., ::-1], 1.0) if self._layout is Layout.YOLOX else (image, 1 / 255)
        pixels = np.full((1, 3, *size[::-1]), _PADDING * scale, _PIXEL_TYPES[self._input.type])
        np.multiply(image.transpose(2, 0, 1), np.float32(scale), out=pixels[0, :, :height, :width])
        with damaged("ONNX model"):
            output = np.asarray(self._session.run(None, {self._input.name: pixels})[0], np.float32)
        if output.ndim != 3 or len(output) != 1:
            raise InputError(f"the model's output has the shape {output.shape}, which is not a YOLO detector's")
        return output[0], size

    def _fruit_in(self, table: Array, size: tuple[int, int], least_score: float) -> Array:
        found = decode(
            self._layout, np.nan_to_num(table), len(self._names), size, least_score, max(self._wanted, default=0)
        )
        if in_shares(found):
            if self._layout is Layout.CORNERS and self._is_auto:
                raise unclear("the model's boxes run from 0 to 1, and could be corners or centres")
            found[:, :4] *= size * 2
        return found[self._is_fruit(found[:, 5]), :5]

    def _is_fruit(self, classes: Array) -> Array:
        people = [number for number, name in enumerate(self._names) if name.lower() in PEOPLE_NAMES]
        return np.isin(classes, self._wanted) if self._wanted else ~np.isin(classes, people)

    def _class_number(self, word: str) -> int:
        if word.isdecimal():
            return int(word)
        if not self._names:
            raise InputError(f"the model does not name its classes, so give a number for {word!r} in fruit_classes")
        require_known(word, self._names, "class")
        return self._names.index(word)


def _decode_ours(output: Array) -> Found:
    """A column for each cell: a box, the scores of the two classes, and then a fruit's two figures of ripeness."""
    if len(output) != 8:
        raise InputError(f"the model's output has the shape {output.shape}, which is not that of its format")
    cells = from_centres(output.T)
    return Found(np.delete(cells, 5, axis=1), np.delete(cells, (4, 6, 7), axis=1))


def _usable(boxes: Array, least_score: float, width: int, height: int) -> Array:
    boxes = boxes[boxes[:, 4] >= least_score]
    boxes = boxes[np.isfinite(boxes).all(axis=1)]
    boxes[:, :4] = boxes[:, :4].clip(0, (width, height, width, height))
    return boxes[(boxes[:, 2:4] - boxes[:, :2]).min(axis=1) >= 1]


def open_session(model: bytes | str) -> Any:
    """On one core."""
    # Its official builds send telemetry to their maker, unless this is set before they are loaded.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    try:
        import onnxruntime
    except ImportError as error:
        raise InputError(f"the detector needs ONNX Runtime ({error}): pip install onnxruntime") from None
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.log_severity_level = 4  # its errors are raised too, and reported from there
    options.enable_mem_pattern = False  # which would keep a plan for each size of image
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])


def _class_names(text: str) -> list[str]:
    """From a list, or a dictionary by number."""
    try:
        names = literal(text)
        return [str(names[number]) for number in range(len(names))]
    except (TypeError, LookupError):
        return []


def _is_size(sides: Any) -> bool:
    return isinstance(sides, list) and len(sides) == 2 and all(type(side) is int and 0 < side < 1e4 for side in sides)
