"""Finds fruit of any size in an image of any size."""

import math
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from orchard.geometry import Array
from orchard.perception.network import SHIPPED, Network
from orchard.perception.settings import PerceptionSettings

_FIRST_SCALE = 0.85  # fruit of 15 pixels is still found, in three quarters of the time
_SHRINK = 4  # from one copy of the image to the next
_LARGEST_PX = 150  # the largest fruit that our network finds in one copy
_LEAST_IN_A_COPY_PX = 22  # anything smaller is left to the finer copy
_TILE_PX = 1024  # the most that the network is given at once, which bounds its memory
_YOLO_SIDE_PX = 640
_SAME_FRUIT = 0.45  # intersection over union
_A_PART = 0.8  # of a box's area, when it lies within another
_MOST_CANDIDATES = 20_000
_LAST_COPY_PX = 0.8 * _LARGEST_PX  # a copy this small can hold no fruit that is too large for the network
_SLACK_PX = 8  # two tiles never agree exactly on a centre
_AVERAGE_BELOW = 0.7  # a copy at a smaller scale would miss pixels if it were only interpolated


class _Span(NamedTuple):
    """A tile, along one side of the image. It answers for the fruit whose centre is in its own part."""

    pixels: slice
    own_from: float
    own_to: float

    def owns(self, centres: Array) -> Array:
        return (centres >= self.own_from) & (centres <= self.own_to)


class Detector:
    def __init__(self, settings: PerceptionSettings, model: str | Path | None = None) -> None:
        self._network = Network(model or SHIPPED, settings.fruit_classes)
        self._least_score = settings.least_score

    def detect(self, image: Array) -> Array:
        """From 8-bit RGB, to rows of x1, y1, x2, y2 and score, best first."""
        size = np.array(image.shape[1::-1])
        if not self._network.is_ours:
            fitted = min(np.divide(self._network.size or _YOLO_SIDE_PX, size))
            copy = _resized(image, fitted)
            return _distinct(_rescaled(self._network.run(copy, self._least_score), copy, size))
        # Our network knows small fruit only, so larger fruit is found in ever smaller copies.
        found, copy, least_px = [], _resized(image, _FIRST_SCALE), 0
        while True:
            boxes = np.vstack(list(self._in_tiles(copy)))
            longer_sides = (boxes[:, 2:4] - boxes[:, :2]).max(axis=1)
            found.append(_rescaled(boxes[longer_sides >= least_px], copy, size))
            if min(copy.shape[:2]) <= _LAST_COPY_PX:
                return _distinct(np.vstack(found))
            copy, least_px = _resized(copy, 1 / _SHRINK), _LEAST_IN_A_COPY_PX

    def _in_tiles(self, image: Array) -> Iterator[Array]:
        height, width = image.shape[:2]
        for down, across in product(_spans(height), _spans(width)):
            boxes = self._network.run(image[down.pixels, across.pixels], self._least_score)
            left, top = across.pixels.start, down.pixels.start
            boxes[:, :4] += left, top, left, top
            x, y = (boxes[:, :2] + boxes[:, 2:4]).T / 2
            yield boxes[across.owns(x) & down.owns(y)]


def _spans(length: int) -> list[_Span]:
    """Tiles overlap by the largest fruit, so that each fruit is whole in one."""
    count = max(1, math.ceil((length - _LARGEST_PX) / (_TILE_PX - _LARGEST_PX)))
    starts = np.linspace(0, length - _LARGEST_PX, count + 1).astype(int)
    borders = [0, *(starts[1:-1] + _LARGEST_PX / 2), length]
    return [
        _Span(slice(starts[i], starts[i + 1] + _LARGEST_PX), borders[i] - _SLACK_PX, borders[i + 1] + _SLACK_PX)
        for i in range(count)
    ]


def _resized(image: Array, scale: float) -> Array:
    size = [max(1, round(side * scale)) for side in image.shape[1::-1]]
    return cv2.resize(image, size, interpolation=cv2.INTER_AREA if scale < _AVERAGE_BELOW else cv2.INTER_LINEAR)


def _rescaled(boxes: Array, copy: Array, size: Array) -> Array:
    corners = boxes[:, :4] * np.tile(size / copy.shape[1::-1], 2)
    return np.column_stack([np.minimum(corners, np.tile(size, 2)), boxes[:, 4]])


def areas(boxes: Array) -> Array:
    return (boxes[..., 2] - boxes[..., 0]) * (boxes[..., 3] - boxes[..., 1])


def shared_areas(first: Array, second: Array) -> Array:
    """The arguments broadcast against each other."""
    sides = np.minimum(first[..., 2:4], second[..., 2:4]) - np.maximum(first[..., :2], second[..., :2])
    return sides.clip(0).prod(axis=-1)


def _distinct(boxes: Array) -> Array:
    """Keeps the best of the boxes on each fruit, and drops any that is only a part of a better one."""
    boxes, kept = boxes[np.argsort(-boxes[:, 4], kind="stable")[:_MOST_CANDIDATES]], []
    while len(boxes):
        best, boxes = boxes[0], boxes[1:]
        kept.append(best)
        shared, own = shared_areas(best, boxes), areas(boxes)
        union = own + areas(best) - shared
        boxes = boxes[(shared < _SAME_FRUIT * union) & (shared < _A_PART * own)]
    return np.reshape(kept, (-1, 5))
