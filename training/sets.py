"""The public photo sets: where each lies, what its classes mean, and how often it is drawn from."""

import json
import re
import zlib
from functools import cache
from pathlib import Path

import cv2
import numpy as np

from orchard.io.images.files import read_colour
from orchard.io.labelled import LabelledPhoto, read_labelled
from orchard.perception.boxes import longer_sides, overlaps, shares_within
from orchard.perception.detector import Detector
from orchard.perception.settings import PerceptionSettings
from orchard.training.crops import Source
from orchard.training.fine_tune import original_of
from orchard.training.labels import Kind, Photo, all_of, as_taught, joined

ORCHARDS = {"AppleBBCH81": 12, "AppleBBCH76": 9, "Pear640": 2}  # each with its share of the crops
WEB, HELMETS = "dataset_fruits_detection", "YOLOv10_Helmet_Detection/data"
SITES, HANDS = "RNA-Yolov8_EPI/datasets/css_data", "submission/Part_1_Glove_Detection/dataset"
PEOPLE_FILE = "people.json"
SITE_PERSON, SITE_PARTS, SITE_THINGS = "5", ("0", "1", "2", "3", "4", "7"), ("6", "8", "9")  # that set has no names
_SURE, _UNSURE = 0.85, 0.3  # the large model's scores; between them, a box is ignored
_SQUASHED, _MENDED_PX = 0.2, 376
_LEAFY = 0.2  # the share of a photo that is green, from which its fruit is taken to be on a tree


def source_of(path: Path) -> str:
    """The tree in a photo or, for augmented copies, their original."""
    tree = re.fullmatch(r"DSC_\d+_(\w+)_\d+", path.stem)
    return tree[1] if tree else original_of(path)


def part_of(path: Path) -> str:
    """A tenth of the sources are for `test`, a twentieth for `tune`, and the rest for `train`."""
    share = zlib.crc32(source_of(path).encode()) % 20
    return "test" if share < 2 else "tune" if share == 2 else "train"


@cache
def _everything(folder: Path, layout: str) -> list[LabelledPhoto]:
    return read_labelled(folder, layout)[0]


def read_set(folder: Path, part: str = "train", layout: str = "yolo") -> list[LabelledPhoto]:
    return [photo for photo in _everything(folder, layout) if part_of(photo.path) == part]


def originals(photos: list[LabelledPhoto]) -> list[LabelledPhoto]:
    """The first of each photo's augmented copies."""
    return list({source_of(photo.path): photo for photo in reversed(photos)}.values())[::-1]


def with_people(root: Path, name: str, kinds: dict[str, Kind], ignored: tuple[str, ...] = ()) -> list[Photo]:
    """These sets leave people unlabelled, so the large model's boxes are added."""
    model_labelled, photos = json.loads((root / PEOPLE_FILE).read_text()), []
    for labelled in originals(read_set(root / name)):
        given = as_taught(labelled, kinds, ignored).labels
        found = np.reshape(model_labelled[labelled.path.name], (-1, 5))
        sure, unsure = (found[found[:, 4] >= score, :4] for score in (_SURE, _UNSURE))
        unsure = unsure[overlaps(unsure, sure).max(axis=1, initial=0) < 0.5]
        given = given.only((given.kinds != Kind.PERSON) | (shares_within(given.boxes, sure) < 0.6))
        labels = joined([given, all_of(sure, Kind.PERSON), all_of(unsure, Kind.PERSON, ignored=True)])
        photos.append(Photo(labelled.path, labels))
    return photos


def sources(root: Path) -> list[Source]:
    def plain(name: str, layout: str, kinds: dict[str, Kind], ignored: tuple[str, ...] = ()) -> list[Photo]:
        return [as_taught(photo, kinds, ignored) for photo in read_set(root / name, layout=layout)]

    rendered = {"fruit": Kind.FRUIT, "scrap": Kind.FRUIT, "person": Kind.PERSON, "glimpse": Kind.PERSON}
    tomatoes = dict.fromkeys(("tomato", "red", "green"), Kind.TOMATO)
    helmets = with_people(root, HELMETS, dict.fromkeys(("person", "head", "helmet"), Kind.PERSON), ("head", "helmet"))
    hands = with_people(root, HANDS, dict.fromkeys(("bare_hand", "gloved_hand"), Kind.PERSON))
    sites = plain(SITES, "yolo", dict.fromkeys((SITE_PERSON, *SITE_PARTS), Kind.PERSON), SITE_PARTS)
    return [
        *(Source(plain(name, "yolo", {"0": Kind.FRUIT}), share, canopy=True) for name, share in ORCHARDS.items()),
        Source(plain("tomato_plant", "voc", tomatoes), 5, canopy=True),
        Source(plain("tomato-dataset", "voc", tomatoes), 11, canopy=True),
        Source(plain("renders", "yolo", rendered, ("scrap", "glimpse")), 18, canopy=True),
        *_from_the_web(root),
        Source(helmets, 10, stretch=_SQUASHED),
        Source([_without_own_parts(photo) for photo in sites], 5, stretch=_SQUASHED),
        Source(hands, 3, stretch=_SQUASHED),
    ]


def _without_own_parts(photo: Photo) -> Photo:
    """A vest or a helmet is ignored only if its wearer has no box."""
    labels = photo.labels
    worn = labels.ignored & (shares_within(labels.boxes, labels.boxes[~labels.ignored]) > 0.6)
    return Photo(photo.path, labels.only(~worn))


def _from_the_web(root: Path) -> list[Source]:
    round_too = ("Grape", "Watermelon")
    photos = with_people(root, WEB, dict.fromkeys(("Apple", "Orange", *round_too), Kind.FRUIT), round_too)
    on_trees, picked, people, neither = (list[Photo]() for _ in range(4))
    detector = Detector(PerceptionSettings(least_score=0.55))
    for photo in (_mended(photo, detector) for photo in photos):
        kinds = photo.labels.kinds[~photo.labels.ignored]
        if Kind.PERSON in kinds:
            people.append(photo)
        elif Kind.FRUIT in kinds:
            (on_trees if _is_leafy(photo.path) else picked).append(photo)
        else:
            neither.append(photo)
    return [
        Source(on_trees, 11, canopy=True, stretch=_SQUASHED),
        *(Source(each, share, stretch=_SQUASHED) for each, share in ((picked, 9), (people, 10), (neither, 3))),
    ]


def _mended(photo: Photo, detector: Detector) -> Photo:
    """Ignores what is left unlabelled beside labelled fruit, and a box that is drawn round a heap of it."""
    labels = photo.labels
    fruit = labels.kinds == Kind.FRUIT
    if not (fruit & ~labels.ignored).any():
        return photo
    small = cv2.resize(read_colour(photo.path), (_MENDED_PX,) * 2, interpolation=cv2.INTER_AREA)
    found = detector.detect(small).fruit[:, :4] / _MENDED_PX
    unlabelled = found[overlaps(found, labels.boxes[fruit]).max(axis=1) < 0.4]
    unlabelled = unlabelled[shares_within(unlabelled, labels.boxes[~fruit]) < 0.5]
    others = np.vstack([labels.boxes[fruit], unlabelled])
    held = np.array([(shares_within(others, box[None]) > 0.85).sum() - 1 for box in labels.boxes])
    long = longer_sides(labels.boxes) > 2.6 * (labels.boxes[:, 2:] - labels.boxes[:, :2]).min(axis=1)
    labels = labels._replace(ignored=labels.ignored | (fruit & (long | (held >= 3))))
    return Photo(photo.path, joined([labels, all_of(unlabelled, Kind.FRUIT, ignored=True)]))


def _is_leafy(path: Path) -> bool:
    small = np.asarray(cv2.imread(str(path), cv2.IMREAD_REDUCED_COLOR_8))
    hue, saturation, _ = cv2.split(cv2.cvtColor(small, cv2.COLOR_BGR2HSV))
    return bool(((hue > 33) & (hue < 90) & (saturation > 40)).mean() > _LEAFY)
