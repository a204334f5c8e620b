"""Cuts people, hands, heads and other things out of their photos, for pasting into canopies."""

from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from orchard.geometry import Array
from orchard.io.images.files import read_colour
from orchard.io.labelled import LabelledPhoto
from orchard.perception.boxes import longer_sides
from orchard.training.labels import Kind
from orchard.training.pasting import Cutout
from training.sets import HANDS, HELMETS, SITE_THINGS, SITES, WEB, originals, read_set, with_people

_KEPT_PX, _MASK_PX = 200, 80
_MARGIN = 0.15  # round a box, from which GrabCut learns the background
_FILLS = (0.3, 0.85)  # of its box; a mask that fills less or more has gone wrong
_MAX_OF_A_KIND = 600
_BARE_HEAD = "2"  # its box is round the hair

Boxed = tuple[Path, Array]


def cutouts(root: Path) -> list[Cutout]:
    people = [
        (photo.path, box)
        for photo in with_people(root, HELMETS, {}) + with_people(root, WEB, {})
        for box in photo.labels.boxes[(photo.labels.kinds == Kind.PERSON) & ~photo.labels.ignored]
    ]
    helmets, sites, web = (originals(read_set(root / name)) for name in (HELMETS, SITES, WEB))
    heads = _boxed(helmets, "head", "helmet") + [(path, _with_face(box)) for path, box in _boxed(sites, _BARE_HEAD)]
    return [
        *_cut(people, 0.3, is_person=True, sizes_px=(70, 330), upright=True),
        *hands(root, "train"),
        *_cut(heads, 0.1, is_person=True, sizes_px=(36, 140), upright=True),
        *_cut(_boxed(sites, *SITE_THINGS), 0.12, is_person=False, sizes_px=(30, 260), upright=False),
        *_cut(_boxed(web, "Banana", "Pineapple")[::4], 0.3, is_person=False, sizes_px=(30, 200), upright=False),
    ]


def hands(root: Path, part: str) -> Iterator[Cutout]:
    boxed = _boxed(originals(read_set(root / HANDS, part)), "bare_hand", "gloved_hand")
    return _cut(boxed, 0.15, is_person=True, sizes_px=(32, 170), upright=False)


def _boxed(photos: list[LabelledPhoto], *names: str) -> list[Boxed]:
    return [(photo.path, box) for photo in photos for box in photo.boxes[np.isin(photo.names, names)]]


def _with_face(top_of_head: Array) -> Array:
    return (top_of_head + (0, 0, 0, top_of_head[3] - top_of_head[1])).clip(0, 1)


def _cut(
    boxed: list[Boxed], min_share: float, is_person: bool, sizes_px: tuple[float, float], upright: bool
) -> Iterator[Cutout]:
    large = [(path, box) for path, box in boxed if min_share < longer_sides(box[None])[0] < 0.97]
    for number in np.random.default_rng(0).permutation(len(large))[:_MAX_OF_A_KIND]:
        path, box = large[number]
        pixels = _with_mask(read_colour(path), box)
        if pixels is not None:
            yield Cutout(pixels, is_person, sizes_px, upright)


def _with_mask(image: Array, box: Array) -> Array | None:
    box = box * np.tile(image.shape[1::-1], 2)
    margin = _MARGIN * np.tile(box[2:] - box[:2], 2) * (-1, -1, 1, 1)
    left, top, right, bottom = (box + margin).clip(0).astype(int)
    piece = image[top:bottom, left:right]
    if min(piece.shape[:2]) < 24:
        return None
    small, kept = (
        cv2.resize(piece, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        for scale in np.divide((_MASK_PX, _KEPT_PX), max(piece.shape))
    )
    inner = (box - (left, top) * 2) * len(small) / len(piece)
    x1, y1, x2, y2 = inner.clip(1, np.tile(small.shape[1::-1], 2) - 1).astype(int).tolist()
    mask = np.zeros(small.shape[:2], np.uint8)
    cv2.grabCut(small, mask, (x1, y1, x2 - x1, y2 - y1), np.zeros((1, 65)), np.zeros((1, 65)), 2, cv2.GC_INIT_WITH_RECT)
    if not _FILLS[0] < (mask[y1:y2, x1:x2] & 1).mean() < _FILLS[1]:
        return None
    alpha = cv2.medianBlur(cv2.resize((mask & 1) * 255, kept.shape[1::-1]), 5)
    x, y, width, height = cv2.boundingRect(alpha)
    return np.dstack([kept, alpha])[y : y + height, x : x + width].copy()
