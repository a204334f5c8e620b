"""Random training crops: photos at many scales, with people and other things that are not fruit put in."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from orchard.geometry import Array
from orchard.io.images.files import read_colour
from orchard.perception.boxes import areas, longer_sides
from orchard.perception.patches import Patches
from orchard.training.labels import Kind, Labels, Photo, joined
from orchard.training.looks import change_camera, change_colours, paint_decoys, unripen
from orchard.training.pasting import Cutout, paste, veil

SIDE = 256
_FRUIT_PX, _PERSON_PX = (8, 170), (28, 380)  # outside these sizes, a label is ignored
_NO_FRUIT_PX = 215  # a larger one is background, lest a part of it pass for a fruit
_MAX_ENLARGEMENT = 3.2
_ANYWHERE_SHARE = 0.12  # of the pieces. They show the background as closely as the detector searches it
_KEPT_SIDE_PX, _KEPT_FRUIT_PX = 1280, 64  # a larger photo is kept shrunk, as far as both of these allow


class Source(NamedTuple):
    photos: Sequence[Photo]
    share: float = 1.0  # of the crops, beside the other sources'
    canopy: bool = False  # whether things are pasted among its leaves
    stretch: float = 0.06  # the spread of its crops' shapes, which is larger for photos that were squashed


class Crop(NamedTuple):
    image: Array  # 8-bit RGB
    labels: Labels
    ripeness: Array  # for each label, on a tomato's scale


class Crops:
    def __init__(self, sources: Sequence[Source], random: Generator, cutouts: Sequence[Cutout] = ()) -> None:
        self._sources, self._random, self._cutouts = sources, random, cutouts
        self._shares = np.array([source.share for source in sources]) / sum(source.share for source in sources)
        self._canopies = [source for source in sources if source.canopy]
        self._shrunk: dict[Path, Array] = {}  # as JPEG

    def draw(self) -> Crop:
        random = self._random
        source = self._sources[random.choice(len(self._sources), p=self._shares)]
        if random.random() < 0.25:
            image, labels = _mosaic([self._piece(source, SIDE // 2) for _ in range(4)])
        else:
            image, labels = self._piece(source, SIDE)
        has_fruit = (labels.kinds != Kind.PERSON).any()
        if source.canopy and self._cutouts and random.random() < 0.35:
            labels = paste(image, labels, self._cutouts[random.choice(len(self._cutouts))], random)
        elif self._canopies and not source.canopy and not has_fruit and random.random() < 0.3:
            veil(image, *self._piece(self._canopies[random.choice(len(self._canopies))], SIDE), random)
        elif random.random() < 0.05:
            image, labels = _framed(image, labels, random)
        image, labels = _turned(image, labels, random)
        by_label = np.isin(labels.kinds, (Kind.RIPE, Kind.UNRIPE))
        if (labels.kinds == Kind.TOMATO).any():
            image = unripen(image, random) if random.random() < 0.45 else image
        elif not by_label.any():  # a new colour would belie those
            image = change_colours(image, random)
        ripeness = Patches(image, labels.boxes).redness() if len(labels.boxes) else np.empty(0)
        ripeness = np.where(by_label, labels.kinds == Kind.RIPE, ripeness)
        if random.random() < 0.03:
            image = cv2.cvtColor(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY), cv2.COLOR_GRAY2RGB)
        elif random.random() < 0.33:
            paint_decoys(image, labels.boxes, random.uniform(12, 70), random)
        return Crop(change_camera(image, random), labels, ripeness)

    def _piece(self, source: Source, side: int) -> tuple[Array, Labels]:
        random = self._random
        photo = source.photos[random.choice(len(source.photos))]
        anywhere = random.random() < _ANYWHERE_SHARE
        image = _read(photo.path) if anywhere else self._load(photo)
        size = np.array(image.shape[1::-1])
        labels = photo.labels._replace(boxes=photo.labels.boxes * np.tile(size, 2))
        subject = labels.only(np.empty(0, int)) if anywhere else _subject(labels, random)
        scale = min(_scale_for(subject, side, random), _MAX_ENLARGEMENT)
        window = np.minimum(side / scale, size.min()) * np.exp(random.normal(0, source.stretch) * np.array([-0.5, 0.5]))
        window = np.minimum(window, size).clip(1).astype(int)
        corner = random.uniform(0, size - window)
        if len(subject.boxes) and random.random() < 0.85:
            corner = subject.boxes.reshape(2, 2).mean(axis=0) - window * random.uniform(0.1, 0.9, 2)
        left, top = corner = corner.clip(0, size - window).astype(int)
        sampling = cv2.INTER_AREA if side < 0.7 * window[0] else cv2.INTER_LINEAR
        piece = cv2.resize(image[top : top + window[1], left : left + window[0]], (side, side), interpolation=sampling)
        boxes = (labels.boxes - np.tile(corner, 2)) * np.tile(side / window, 2)
        low, high = np.where(labels.kinds[:, None] == Kind.PERSON, _PERSON_PX, _FRUIT_PX).T
        ignored = labels.ignored | (longer_sides(boxes) < low) | (longer_sides(boxes) > high)
        piece = cv2.cvtColor(piece, cv2.COLOR_BGR2RGB)
        for_a_smaller_copy = ~labels.ignored & (labels.kinds != Kind.PERSON) & (longer_sides(boxes) > _NO_FRUIT_PX)
        labels = Labels(boxes, labels.kinds, ignored).only(~for_a_smaller_copy)
        return piece, labels.within(np.array([0, 0, side, side]))

    def _load(self, photo: Photo) -> Array:
        """As BGR. A phone's photo is slow to decode."""
        if photo.path in self._shrunk:
            return np.asarray(cv2.imdecode(self._shrunk[photo.path], cv2.IMREAD_COLOR))
        image = _read(photo.path)
        sides = longer_sides(photo.labels.boxes * np.tile(image.shape[1::-1], 2))
        usual_px = max(float(np.median(sides)), 1) if len(sides) else math.inf
        scale = max(_KEPT_SIDE_PX / max(image.shape), _KEPT_FRUIT_PX / usual_px)
        if scale < 1:
            image = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
            self._shrunk[photo.path] = cv2.imencode(".jpg", image)[1]
        return image


def _read(path: Path) -> Array:
    """As BGR. For a JPEG, OpenCV is twice as quick as the checked reader."""
    image = cv2.imread(str(path)) if path.suffix.lower() in (".jpg", ".jpeg") else None
    return cv2.cvtColor(read_colour(path), cv2.COLOR_RGB2BGR) if image is None else image


def _subject(labels: Labels, random: Generator) -> Labels:
    """The one label that a crop is made for, or none. People are fewer than fruit, and so are favoured."""
    wanted = np.flatnonzero(~labels.ignored)
    people = wanted[labels.kinds[wanted] == Kind.PERSON]
    return labels.only(random.permutation(people if len(people) and random.random() < 0.6 else wanted)[:1])


def _scale_for(subject: Labels, side: int, random: Generator) -> float:
    if not len(subject.boxes):
        return math.exp(random.uniform(-1.2, 0.3))
    low, usual, high = (40, 0.6 * side, 1.3 * side) if subject.kinds[0] == Kind.PERSON else (10, side / 8, 0.65 * side)
    return math.exp(random.triangular(*np.log([low, usual, high]))) / max(longer_sides(subject.boxes)[0], 1)


def _mosaic(pieces: list[tuple[Array, Labels]]) -> tuple[Array, Labels]:
    images, labels = zip(*pieces, strict=True)
    corners = SIDE // 2 * np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
    moved = (each._replace(boxes=each.boxes + np.tile(at, 2)) for each, at in zip(labels, corners, strict=True))
    return np.vstack([np.hstack(images[:2]), np.hstack(images[2:])]), joined(moved)


def _framed(image: Array, labels: Labels, random: Generator) -> tuple[Array, Labels]:
    """Leaves only one thing's surroundings, as a thing that fills the frame looks once the image is shrunk."""
    if not len(labels.boxes):
        return image, labels
    box = labels.boxes[areas(labels.boxes).argmax()]
    room = random.uniform(-0.08, 0.4, 4) * (box[2] - box[0]) * (-1, -1, 1, 1)
    left, top, right, bottom = window = (box + room).clip(0, SIDE).astype(int)
    framed = np.full_like(image, random.choice([114, 114, 255, int(random.integers(256))]))
    framed[top:bottom, left:right] = image[top:bottom, left:right]
    return framed, labels.within(window)


def _turned(image: Array, labels: Labels, random: Generator) -> tuple[Array, Labels]:
    boxes = labels.boxes
    if random.random() < 0.15:
        image, boxes = image.transpose(1, 0, 2), boxes[:, [1, 0, 3, 2]]
    if random.random() < 0.5:
        image, boxes = image[:, ::-1], boxes[:, [2, 1, 0, 3]] * (-1, 1, -1, 1) + (SIDE, 0, SIDE, 0)
    return np.ascontiguousarray(image), labels._replace(boxes=boxes)
