"""How the common exports of a detector lay out their output, and which of those ways a model's is."""

import ast
from collections.abc import Mapping
from enum import StrEnum
from typing import Any

import numpy as np

from orchard.errors import InputError
from orchard.geometry import Array
from orchard.perception.boxes import from_centres

_STRIDES = (8, 16, 32), (8, 16, 32, 64), (4, 8, 16, 32)  # the usual, and with a coarser or a finer level
_ANCHORS = 3  # for each cell, in YOLOv5
_MAX_FINAL_BOXES = 1000  # an output with more rows than this is of raw candidates
_MAX_SHARE = 2.0  # no box in pixels has only numbers as small as this
_MAX_OFFSET = 32.0  # nor does a table of them
_MAX_INSIDE_OUT = 0.25  # of the boxes


class Layout(StrEnum):
    YOLOV8 = "yolov8"  # a column for each box: centre, size, and each class's score
    YOLOV5 = "yolov5"  # a row for each: centre, size, a score for being anything, and each class's
    YOLOX = "yolox"  # the same, but as a rule from the box's cell. It takes BGR from 0 to 255
    RTDETR = "rtdetr"  # a row for each: centre, size, and then each class's score, or one score and its class
    CORNERS = "corners"  # a row for each: corners, score and class


def literal(text: str) -> Any:
    """Ultralytics writes its metadata as Python does. None if it is something else."""
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return None


def layout_of(metadata: Mapping[str, str], classes: int, shape: tuple[int, ...], size: tuple[int, int]) -> Layout:
    """By the metadata, or else by a shape that only one layout has. `classes` is 0 if they are not named."""
    rows, columns = shape
    made_by = (metadata.get("head", "") + metadata.get("description", "")).lower().replace("-", "")
    if "rtdetr" in made_by:
        return Layout.RTDETR
    if metadata.get("end2end") == "True" or "'nms': True" in metadata.get("args", ""):
        return Layout.CORNERS
    extras = metadata.get("task") in ("segment", "pose")  # masks' weights or key points follow the classes
    if columns > max(rows, _MAX_FINAL_BOXES) or columns in _cell_counts(size):
        if not classes or rows != 5 + classes:  # or it would be YOLOv5's, on its side
            return Layout.YOLOV8
    elif rows / _ANCHORS in _cell_counts(size):
        return Layout.YOLOV5
    elif rows <= _MAX_FINAL_BOXES and (columns == 6 or extras):
        return Layout.CORNERS
    raise unclear(f"the shape {shape} does not show how the model's output is laid out")


def unclear(problem: str) -> InputError:
    return InputError(f"{problem}; set model_layout to the one of {', '.join(Layout)} that it was exported as")


def decode(
    layout: Layout, table: Array, classes: int, size: tuple[int, int], min_score: float, last_wanted: int
) -> Array:
    """Rows of corners, score and class. A box may come once for each class."""
    table = table.T if layout is Layout.YOLOV8 else table
    if table.shape[1] < (5 if layout in (Layout.YOLOV8, Layout.RTDETR) else 6):
        raise unclear(f"as {layout}, the model's output has no scores")
    boxes = _off_their_cells(table[:, :4], size) if layout is Layout.YOLOX else table[:, :4]
    scores, kinds = _scores(layout, table[:, 4:], classes)
    if (scores > 1.001).any() or (scores < -0.001).any():
        raise unclear(f"as {layout}, the model's scores are not from 0 to 1")
    known = classes or (scores.shape[1] if layout not in (Layout.CORNERS, Layout.RTDETR) else last_wanted + 1)
    if last_wanted >= known:
        raise InputError(f"fruit_classes has {last_wanted}, but the classes end at {known - 1}")
    corners = boxes if layout is Layout.CORNERS else from_centres(boxes)
    inside_out = (corners[:, 2:] < corners[:, :2]).any(axis=1)
    if inside_out.sum() > _MAX_INSIDE_OUT * boxes.any(axis=1).sum():
        raise unclear(f"as {layout}, the model's boxes have negative sizes")
    rows, columns = np.nonzero(scores >= min_score)
    return np.column_stack([corners[rows], scores[rows, columns], kinds[rows, columns]])


def in_shares(found: Array) -> bool:
    """Whether the boxes run from 0 to 1, and not in pixels."""
    return bool(len(found)) and bool(np.abs(found[:, :4]).max() < _MAX_SHARE)


def _scores(layout: Layout, table: Array, classes: int) -> tuple[Array, Array]:
    """From the columns after the boxes: a table of scores, and one of the class that each is for."""
    names_a_class = table.shape[1] >= 2 and not (table[:, 1] % 1).any()
    if layout is Layout.CORNERS and not names_a_class:
        raise unclear(f"as {layout}, the model's classes are not whole numbers")
    if layout is Layout.CORNERS or (layout is Layout.RTDETR and table.shape[1] == 2 and names_a_class):
        return table[:, :1], table[:, 1:2]
    scores = table[:, :1] * table[:, 1:] if layout in (Layout.YOLOV5, Layout.YOLOX) else table
    if scores.shape[1] < classes:
        raise unclear(f"as {layout}, the model has scores for {scores.shape[1]} classes, but it names {classes}")
    scores = scores[:, : classes or None]
    return scores, np.broadcast_to(np.arange(scores.shape[1]), scores.shape)


def _off_their_cells(boxes: Array, size: tuple[int, int]) -> Array:
    """YOLOX gives an offset and the logarithm of a size, both in cells, unless it was exported to decode them."""
    if boxes.max() > _MAX_OFFSET:
        return boxes
    if len(boxes) not in (counts := _cell_counts(size)):
        raise unclear(f"as yolox, the model's {len(boxes)} boxes are not one for each cell")
    width, height = size
    strides = _STRIDES[counts.index(len(boxes))]
    cells = np.array([(x, y, s) for s in strides for y in range(height // s) for x in range(width // s)])
    return np.hstack([boxes[:, :2] + cells[:, :2], np.exp(boxes[:, 2:])]) * cells[:, 2:]


def _cell_counts(size: tuple[int, int]) -> list[int]:
    return [sum((size[0] // stride) * (size[1] // stride) for stride in strides) for strides in _STRIDES]
