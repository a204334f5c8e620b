"""Scores a detector against labelled photos, as Pascal VOC does: a box is right if it overlaps a label by a half."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from orchard.geometry import Array
from orchard.io.images.files import read_colour
from orchard.io.labelled import LabelledPhoto
from orchard.perception.boxes import longer_sides, overlaps, shares_within
from orchard.perception.camera import Frame
from orchard.perception.detector import Detector
from orchard.perception.fruit import measure_fruit
from orchard.perception.settings import PerceptionSettings
from orchard.training.labels import Kind

FALSE, UNCOUNTED = -1, -2  # what a box is of, if it is of no label that counts
MIN_PERSON_PX = 80  # tall
_MIN_SCORE = 0.05  # for the average precision
_A_HALF = 0.5


@dataclass(frozen=True, eq=False)
class Matches:
    """Of the fruit in one photo, or of its people."""

    labels: Array  # those that count, in pixels
    names: list[str]
    boxes: Array  # with their scores, best first
    owners: Array  # for each box, the number of its label

    @property
    def missed(self) -> Array:
        return ~np.isin(np.arange(len(self.labels)), self.owners)

    def from_score(self, least_score: float) -> "Matches":
        kept = self.boxes[:, 4] >= least_score
        return replace(self, boxes=self.boxes[kept], owners=self.owners[kept])


@dataclass(frozen=True, eq=False)
class Marked:
    """One photo."""

    path: Path
    fruit: Matches
    candidates: Matches  # the fruit again, down to a low score
    ripe: Array  # for each of the fruit's boxes, whether it was called ripe
    people: Matches


def match(boxes: Array, labels: Array, names: Sequence[str], counted: Array, min_px: float = 0) -> Matches:
    """A box is not held against the model if it is smaller than `min_px`, or within a label that does not count."""
    owners, untaken = np.full(len(boxes), FALSE), np.ones(counted.sum())
    for number, fits in enumerate(overlaps(boxes, labels[counted])):
        if (fits * untaken).max(initial=0) >= _A_HALF:
            owners[number] = (fits * untaken).argmax()
            untaken[owners[number]] = 0
    excused = (shares_within(boxes, labels[~counted]) >= _A_HALF) | (longer_sides(boxes) < min_px)
    owners[(owners == FALSE) & excused] = UNCOUNTED
    return Matches(labels[counted], np.array(names, str)[counted].tolist(), boxes[:, :5], owners)


class Marker:
    def __init__(
        self, settings: PerceptionSettings, model: str | Path | None, kinds: Mapping[str, Kind], min_px: float = 0
    ) -> None:
        """Fruit smaller than `min_px` does not count."""
        self._settings, self._kinds, self._min_px = settings, kinds, min_px
        self._detector = Detector(replace(settings, least_score=min(settings.least_score, _MIN_SCORE)), model)

    def mark(self, photo: LabelledPhoto, image: Array | None = None) -> Marked:
        """`image` is the photo changed, if it is not to be marked as it is."""
        image = read_colour(photo.path) if image is None else image
        found = self._detector.detect(image, closely=True)
        labels, names = photo.boxes * np.tile(image.shape[1::-1], 2), np.array(photo.names, str)
        known = np.isin(names, list(self._kinds))
        person = np.array([self._kinds.get(name) == Kind.PERSON for name in photo.names], bool)
        large = np.where(person, labels[:, 3] - labels[:, 1] >= MIN_PERSON_PX, longer_sides(labels) >= self._min_px)

        def matched(boxes: Array, chosen: Array, min_px: float) -> Matches:
            return match(boxes, labels[chosen], names[chosen].tolist(), (large & ~photo.doubtful)[chosen], min_px)

        candidates = matched(found.fruit, known & ~person, self._min_px)
        fruit = candidates.from_score(self._settings.least_score)
        measured = measure_fruit(Frame("", image, None, None), found.fruit[: len(fruit.boxes)], self._settings)
        ripe = np.array([each.ripeness >= self._settings.least_ripeness for each in measured], bool)
        return Marked(photo.path, fruit, candidates, ripe, matched(found.people, person, 0))


def scores(marked: Sequence[Marked]) -> dict[str, Any]:
    """A figure is None if the labels cannot give it."""
    fruit = _rates([photo.fruit for photo in marked])
    fruit["average_precision"] = average_precision([photo.candidates for photo in marked])
    people = _rates([photo.people for photo in marked]) | {"with_ripe_fruit": sum(map(_with_ripe_fruit, marked))}
    classes = {name: {"labelled": 0, "found": 0, "called_ripe": 0} for name in _names(marked)}
    for photo in marked:
        for name in photo.fruit.names:
            classes[name]["labelled"] += 1
        for owner, ripe in zip(photo.fruit.owners, photo.ripe.tolist(), strict=True):
            if owner >= 0:
                classes[photo.fruit.names[owner]]["found"] += 1
                classes[photo.fruit.names[owner]]["called_ripe"] += ripe
    return {"photos": len(marked), "fruit": fruit, "classes": classes, "people": people}


def _names(marked: Iterable[Marked]) -> list[str]:
    return sorted({name for photo in marked for name in photo.fruit.names})


def _rates(matches: Sequence[Matches]) -> dict[str, Any]:
    labelled, owners = sum(len(each.labels) for each in matches), np.concatenate([each.owners for each in matches])
    found, false = int((owners >= 0).sum()), int((owners == FALSE).sum())
    return {
        "labelled": labelled,
        "found": found,
        "false": false,
        "recall": found / labelled if labelled else None,
        "precision": found / (found + false) if labelled and found + false else None,
        "f1": 2 * found / (labelled + found + false) if labelled else None,
    }


def average_precision(matches: Sequence[Matches]) -> float | None:
    labelled, owners = sum(len(each.labels) for each in matches), np.concatenate([each.owners for each in matches])
    best_first = np.argsort(-np.concatenate([each.boxes[:, 4] for each in matches]), kind="stable")
    hits = owners[best_first][owners[best_first] != UNCOUNTED] >= 0
    precisions = np.cumsum(hits) / np.arange(1, len(hits) + 1)
    best_from_here = np.maximum.accumulate(precisions[::-1])[::-1]
    return float(best_from_here @ hits / labelled) if labelled else None


def _with_ripe_fruit(photo: Marked) -> int:
    """How many people have a ripe fruit on them that is not really there."""
    false = photo.fruit.boxes[photo.ripe & (photo.fruit.owners == FALSE)]
    return sum(bool((shares_within(false, person[None]) >= _A_HALF).any()) for person in photo.people.labels)
