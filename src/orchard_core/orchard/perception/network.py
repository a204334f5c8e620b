"""A detector's ONNX file: ours, or a YOLO export. It takes an image, and gives boxes with scores."""

import ast
import os
from pathlib import Path
from typing import Any

import numpy as np

from orchard.errors import InputError
from orchard.files.access import MEGABYTE, damaged, naming, read_bytes
from orchard.geometry import Array
from orchard.settings import require_known

SHIPPED = Path(__file__).with_name("detector.onnx")
FORMAT_VERSION = "1"
_PADDING = 114  # the grey that YOLO pads with
_PIXEL_TYPES = {"tensor(float)": np.float32, "tensor(float16)": np.float16}
_MOST_FINAL_BOXES = 1000  # an output with more rows than this is of raw candidates
_YOLO_STRIDES, _OUR_STRIDE = (8, 16, 32), 16  # an image's sides must be multiples of the largest


class Network:
    """`size` is the width and height that it must be given, or None if any will do."""

    def __init__(self, path: str | Path, fruit_classes: str = "") -> None:
        onnxruntime = _runtime()
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        options.log_severity_level = 4  # its errors are raised too, and reported from there
        options.enable_mem_pattern = False  # which would keep a plan for each size of image
        self._path = path
        with naming(path):
            model = read_bytes(path, 512 * MEGABYTE)
            with damaged("ONNX model"):
                self._session = onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
            inputs, metadata = self._session.get_inputs(), self._session.get_modelmeta().custom_metadata_map
            shape = inputs[0].shape if len(inputs) == 1 and inputs[0].type in _PIXEL_TYPES else []
            if len(shape) != 4 or (isinstance(shape[1], int) and shape[1] != 3):
                raise InputError("the model must take one float image of shape (1, 3, height, width), as YOLO does")
            if metadata.get("orchard_format", FORMAT_VERSION) != FORMAT_VERSION:
                raise InputError(f"its format is not one that this release reads ({FORMAT_VERSION})")
            self._input = inputs[0]
            self._names = _class_names(metadata.get("names", ""))
            self._wanted = [self._class_number(word.strip()) for word in fruit_classes.split(",") if word.strip()]
        height, width = shape[2:]
        self.size = (width, height) if isinstance(width, int) and isinstance(height, int) else None
        self.is_ours = "orchard_format" in metadata

    def run(self, image: Array, least_score: float) -> Array:
        """From 8-bit RGB, to rows of x1, y1, x2, y2 and score, which may overlap."""
        step = _OUR_STRIDE if self.is_ours else max(_YOLO_STRIDES)
        height, width = image.shape[:2]
        columns, rows = self.size or (width + -width % step, height + -height % step)
        pixels = np.full((1, 3, rows, columns), _PADDING / 255, _PIXEL_TYPES[self._input.type])
        np.multiply(image.transpose(2, 0, 1), np.float32(1 / 255), out=pixels[0, :, :height, :width])
        with naming(self._path):
            with damaged("ONNX model"):
                output = np.asarray(self._session.run(None, {self._input.name: pixels})[0], np.float32)
            found = self._decode(output, rows * columns)
        found = found[(found[:, 4] >= least_score) & np.isfinite(found).all(axis=1)]
        found[:, :4] = found[:, :4].clip(0, (width, height, width, height))
        return found[(found[:, 2:4] - found[:, :2]).min(axis=1) >= 1]

    def _decode(self, output: Array, pixels: int) -> Array:
        """Three layouts are known. Only in the second are the boxes corners, rather than centres and sizes."""
        unknown = InputError(f"the model's output has the shape {output.shape}, which is not a YOLO detector's")
        if output.ndim != 3 or len(output) != 1 or max(output.shape[1:]) < 5:
            raise unknown
        table = output[0]
        rows, columns = table.shape
        cells = sum(pixels // stride**2 for stride in _YOLO_STRIDES)
        if self.is_ours or columns == cells or (rows >= 5 and columns > max(rows, 6)):
            # YOLOv8 and later: a column for each cell, with a box and then each class's score.
            return self._best_class(table[:4].T, table[4:].T)
        if columns == 6 and rows <= _MOST_FINAL_BOXES and not (table[:, 5] % 1).any():
            # An export that ends in its own suppression: a row for each box, with its score and its class.
            return (table[np.isin(table[:, 5], self._wanted)] if self._wanted else table)[:, :5]
        if columns >= 6:
            # YOLOv5: a row for each anchor, with a box, a score for being anything, and then each class's.
            return self._best_class(table[:, :4], table[:, 4:5] * table[:, 5:])
        raise unknown

    def _best_class(self, boxes: Array, scores: Array) -> Array:
        scores = scores[:, : len(self._names) or None]  # a segmentation model has its masks' weights after the classes
        if scores.max() > 1.001 or scores.min() < -0.001:
            raise InputError("the model's scores are not from 0 to 1, so its output is not laid out as YOLO's")
        if max(self._wanted, default=0) >= scores.shape[1]:
            raise InputError(f"fruit_classes has {max(self._wanted)}, but the classes end at {scores.shape[1] - 1}")
        best = (scores[:, self._wanted] if self._wanted else scores).max(axis=1)
        centres, halves = boxes[:, :2], boxes[:, 2:] / 2
        return np.column_stack([centres - halves, centres + halves, best])

    def _class_number(self, word: str) -> int:
        if word.isdecimal():
            return int(word)
        if not self._names:
            raise InputError(f"the model does not name its classes, so give a number for {word!r} in fruit_classes")
        require_known(word, self._names, "class")
        return self._names.index(word)


def _runtime() -> Any:
    """Its official builds send telemetry to their maker, unless this is set before they are loaded."""
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    try:
        import onnxruntime
    except ImportError as error:
        raise InputError(f"the detector needs ONNX Runtime ({error}): pip install onnxruntime") from None
    return onnxruntime


def _class_names(text: str) -> list[str]:
    """Ultralytics writes them as a Python dictionary by number."""
    try:
        names: Any = ast.literal_eval(text)
        return [str(names[number]) for number in range(len(names))]
    except (ValueError, SyntaxError, TypeError, LookupError):
        return []
