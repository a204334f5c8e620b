"""What the layouts share: finding a label's photo, and checking its boxes against it."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np
from PIL import ExifTags, Image

from orchard.errors import InputError
from orchard.files.access import damaged, naming
from orchard.geometry import Array

_PHOTO_SUFFIXES = (".jpg", ".jpeg", ".png", ".tif", ".tiff", ".webp", ".heic", ".heif", ".avif")
_SAME_SHAPE = 0.02  # of the ratio of width to height
# For each EXIF orientation that swaps the sides: which of a stored box's corners give the upright one's, and reversed.
_UPRIGHT = {
    5: ((1, 0, 3, 2), ()),
    6: ((3, 0, 1, 2), (0, 2)),
    7: ((3, 2, 1, 0), (0, 1, 2, 3)),
    8: ((1, 2, 3, 0), (1, 3)),
}


@dataclass(frozen=True, eq=False)
class LabelledPhoto:
    path: Path
    boxes: Array  # corners, as shares of the upright photo's width and height
    names: list[str]  # of each box's class
    doubtful: Array  # for each box, whether it is marked as a crowd or as difficult


class Box(NamedTuple):
    name: str
    corners: Sequence[float]
    doubtful: bool = False


class Folder:
    def __init__(self, root: Path) -> None:
        if not root.is_dir():
            raise InputError("it is not a folder")
        self._files = sorted(
            Path(parent, name)
            for parent, _, names in os.walk(root, followlinks=True)
            for name in names
            if not any(part.startswith((".", "__MACOSX")) for part in Path(parent, name).relative_to(root).parts)
        )
        self.photos = self.files(*_PHOTO_SUFFIXES)
        if not self.photos:
            raise InputError("it has no photos")
        self._by_stem = defaultdict[str, list[Path]](list)
        for photo in self.photos:
            self._by_stem[photo.stem].append(photo)

    def files(self, *suffixes: str) -> list[Path]:
        return [path for path in self._files if path.suffix.lower() in suffixes]

    def photo_for(self, label_file: Path, name: str) -> Path | None:
        """Of the photos with that name, the one whose folders are most like those of the name and the label's file."""
        named = PureWindowsPath(name)  # which takes either slash
        hints = {*label_file.parts[:-1], *label_file.stem.split("_"), *named.parts}
        likeness = {photo: len(hints.intersection(photo.parts)) for photo in self._by_stem.get(named.stem, [])}
        best = [photo for photo, count in likeness.items() if count == max(likeness.values())]
        if len(best) > 1:
            raise InputError(f"its labels could be for {best[0]} or for {best[1]}")
        return best[0] if best else None


def in_shares(photo: Path, boxes: Sequence[Box]) -> LabelledPhoto:
    corners = np.array([box.corners for box in boxes], float).reshape(-1, 4)
    if not np.isfinite(corners).all() or (corners[:, 2:] < corners[:, :2]).any():
        raise InputError(f"a box of {photo.name} has a negative size, or a value that is not a number")
    if (corners[:, :2] > 1).any() or (corners[:, 2:] < 0).any():
        raise InputError(f"a box of {photo.name} lies outside it")
    corners = corners.clip(0, 1)
    flat = (corners[:, 2:] == corners[:, :2]).any(axis=1)  # a stray click
    doubtful = np.array([box.doubtful for box in boxes], bool) | flat
    return LabelledPhoto(photo, corners, [box.name for box in boxes], doubtful)


def in_pixels(photo: Path, boxes: Sequence[Box], width: float, height: float) -> LabelledPhoto:
    """The size is the one that the labels state, or 0. It shows whether they were drawn before the photo was turned."""
    with naming(photo), damaged("image"), Image.open(photo) as image:
        stored, orientation = image.size, image.getexif().get(ExifTags.Base.Orientation, 1)
    upright = stored[::-1] if orientation in _UPRIGHT else stored
    size = (width, height) if width > 0 and height > 0 else upright
    labelled = in_shares(photo, [box._replace(corners=np.divide(box.corners, size * 2).tolist()) for box in boxes])
    if _same_shape(size, upright):
        return labelled
    if not _same_shape(size, stored):
        raise InputError(f"it is for {size[0]:g} x {size[1]:g}, but {photo.name} is {upright[0]} x {upright[1]}")
    order, reversed_ = _UPRIGHT[orientation]
    turned = labelled.boxes[:, order]
    turned[:, reversed_] = 1 - turned[:, reversed_]
    return LabelledPhoto(photo, turned, labelled.names, labelled.doubtful)


def _same_shape(first: Sequence[float], second: Sequence[float]) -> bool:
    return abs(first[0] * second[1] / (first[1] * second[0]) - 1) < _SAME_SHAPE
