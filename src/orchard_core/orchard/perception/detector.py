"""Finds fruit and people of any size in an image of any size."""

import math
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from orchard.geometry import Array
from orchard.perception import second_look
from orchard.perception.boxes import areas, longer_sides, shared_areas, shares_within
from orchard.perception.network import SHIPPED, Found, Network
from orchard.perception.settings import PerceptionSettings

_FIRST_SCALE = 0.85  # fruit of 15 pixels is still found, in three quarters of the time
_SHRINK = 3  # from one copy of the image to the next
_LARGEST_PX = 150  # the largest fruit that our network finds in one copy
_MIN_FRUIT_PX, _MIN_PERSON_PX = 30, 40  # anything smaller is left to the finer copy
_TILE_PX = 1024  # the most that the network is given at once, which bounds its memory
_SAME_THING, _SAME_PERSON = 0.45, 0.7  # intersection over union
_A_PART = 0.8  # of a box's area, when it lies within another
_ON_A_PERSON = 0.5  # of a box's area
_SECOND_LOOK_SCORE = 0.7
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
    """People are always looked for with the shipped model, whichever finds the fruit."""

    def __init__(self, settings: PerceptionSettings, model: str | Path | None = None) -> None:
        self._settings = settings
        self._shipped = Network(SHIPPED, "" if model else settings.fruit_classes)
        self._own = Network(model, settings.fruit_classes, settings.model_layout) if model else None

    def require_second_look(self) -> None:
        if self._settings.second_look:
            second_look.require()

    def detect(self, image: Array, closely: bool = False) -> Found:
        """From 8-bit RGB, best first. `closely` adds the second look. No fruit is found on a person."""
        settings = self._settings
        fruit, people = _search(self._shipped, image, min(settings.least_score, settings.least_person_score))
        if self._own:
            fruit = _search(self._own, image, settings.least_score).fruit
        found = self._sifted(Found(_distinct(fruit[fruit[:, 4] >= settings.least_score]), people))
        return self.look_again(image, found) if closely else found

    def people(self, image: Array, closely: bool = False) -> Array:
        found = _search(self._shipped, image, self._settings.least_person_score)
        found = self._sifted(found._replace(fruit=found.fruit[:0]))
        return (self.look_again(image, found) if closely else found).people

    def look_again(self, image: Array, found: Found) -> Found:
        """Adds the people whom the second look finds. Its boxes are the better ones, where both looks have one."""
        if not self._settings.second_look:
            return found
        sure = _distinct(second_look.find_people(image, _SECOND_LOOK_SCORE), same=_SAME_PERSON, part=1.1)
        others = found.people[shares_within(found.people, sure) < _ON_A_PERSON]
        return Found(_off(found.fruit, sure), _best_first(np.vstack([sure, others])))

    def _sifted(self, found: Found) -> Found:
        people = _distinct(found.people[found.people[:, 4] >= self._settings.least_person_score])
        return Found(_off(found.fruit, people), _without_parts(people))


def _off(fruit: Array, people: Array) -> Array:
    return fruit[shares_within(fruit, people) < _ON_A_PERSON]


def _search(network: Network, image: Array, least_score: float) -> Found:
    """Every box that the network proposes, in the image's own pixels."""
    size = np.array(image.shape[1::-1])
    if not network.is_ours:
        copy = _resized(image, min(np.divide(network.size, size)))
        return Found(*(_rescaled(boxes, copy, size) for boxes in network.run(copy, least_score)))
    # Our network knows small things only, so larger ones are found in ever smaller copies.
    fruit, people = [], []
    copy, min_fruit_px, min_person_px = _resized(image, _FIRST_SCALE), 0, 0
    while True:
        found = Found(*map(np.vstack, zip(*_in_tiles(network, copy, least_score), strict=True)))
        fruit.append(_rescaled(found.fruit[longer_sides(found.fruit) >= min_fruit_px], copy, size))
        people.append(_rescaled(found.people[longer_sides(found.people) >= min_person_px], copy, size))
        if min(copy.shape[:2]) <= _LAST_COPY_PX:
            return Found(np.vstack(fruit), np.vstack(people))
        copy, min_fruit_px, min_person_px = _resized(copy, 1 / _SHRINK), _MIN_FRUIT_PX, _MIN_PERSON_PX


def _in_tiles(network: Network, image: Array, least_score: float) -> Iterator[Found]:
    height, width = image.shape[:2]
    for down, across in product(_spans(height), _spans(width)):
        fruit, people = network.run(image[down.pixels, across.pixels], least_score)
        for boxes in (fruit, people):
            boxes[:, :4] += (across.pixels.start, down.pixels.start) * 2
        x, y = (fruit[:, :2] + fruit[:, 2:4]).T / 2
        yield Found(fruit[across.owns(x) & down.owns(y)], people)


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
    return np.column_stack([np.minimum(corners, np.tile(size, 2)), boxes[:, 4:]])


def _best_first(boxes: Array) -> Array:
    return boxes[np.argsort(-boxes[:, 4], kind="stable")]


def _distinct(boxes: Array, same: float = _SAME_THING, part: float = _A_PART) -> Array:
    """Keeps the best of the boxes on each thing, and drops any that is only a part of a better one."""
    boxes, kept = _best_first(boxes)[:_MOST_CANDIDATES], []
    while len(boxes):
        best, boxes = boxes[0], boxes[1:]
        kept.append(best)
        shared, own = shared_areas(best, boxes), areas(boxes)
        union = own + areas(best) - shared
        boxes = boxes[(shared < same * union) & (shared < part * own)]
    return np.reshape(kept, (-1, boxes.shape[1]))


def _without_parts(people: Array) -> Array:
    """A hand or a head is often found more surely than the person whose it is."""
    within = shared_areas(people[:, None], people) >= _A_PART * areas(people)[:, None]
    return people[~(within & (areas(people)[:, None] < areas(people))).any(axis=1)]
