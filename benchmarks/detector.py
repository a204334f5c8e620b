"""The detector on public photos from sources that it never saw, and on unseen trees of those that it learned from."""

import argparse
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
from training.cutouts import hands
from training.sets import ORCHARDS, read_set

from benchmarks.output import publish, table
from orchard.geometry import Array
from orchard.io.images.files import read_colour
from orchard.io.labelled import LabelledPhoto, read_labelled
from orchard.perception.boxes import shares_within
from orchard.perception.detector import Detector
from orchard.perception.settings import PerceptionSettings
from orchard.report.page import Section
from orchard.training.classes import kinds_of
from orchard.training.fine_tune import original_of
from orchard.training.labels import Kind, all_of
from orchard.training.pasting import paste
from orchard.training.scoring import Marker, scores

_QUICK = PerceptionSettings(second_look=False)
_MIN_PX = 20
_CANOPY_PX, _PASTES = 400, 5


class _Run(NamedTuple):
    folder: Path
    part: str
    model: Path | None

    def sets(self, prefix: str) -> dict[str, list[LabelledPhoto]]:
        """A third of each set's photos are for tuning the thresholds, and the rest are reported."""
        return {
            path.name: [
                photo
                for photo in read_labelled(path)[0]
                if (zlib.crc32(original_of(photo.path).encode()) % 3 == 0) == (self.part == "tune")
            ]
            for path in sorted(self.folder.glob(f"{prefix}_*"))
        }

    def scored(
        self,
        photos: Sequence[LabelledPhoto],
        kinds: Mapping[str, Kind],
        settings: PerceptionSettings = _QUICK,
        change: Callable[[Array], Array] = np.asarray,
        min_px: float = _MIN_PX,
    ) -> dict[str, Any]:
        marker = Marker(settings, self.model, kinds, min_px)
        return scores([marker.mark(photo, change(read_colour(photo.path))) for photo in photos])


def _figures(result: Mapping[str, Any]) -> list[object]:
    fruit = result["fruit"]
    rates = (f"{fruit[key]:.2f}" for key in ("recall", "precision", "f1", "average_precision"))
    return [result["photos"], fruit["labelled"], *rates, result["people"]["false"]]


_FRUIT_COLUMNS = ("photos", "fruit", "recall", "precision", "F1", "AP50", "people seen")


def _people(run: _Run) -> Section:
    rows = []
    for name, photos in run.sets("people").items():
        for looks, settings in (("quick", _QUICK), ("both", PerceptionSettings())):
            people = run.scored(photos, kinds_of(photos), settings)["people"]
            rates = f"{people['recall']:.3f}", f"{people['precision']:.3f}"
            rows.append([name, looks, people["labelled"], *rates, people["with_ripe_fruit"]])
    return table("People, from 80 px tall", ("set", "looks", "people", "recall", "precision", "with ripe fruit"), rows)


def _fruit(run: _Run) -> Section:
    rows = []
    for prefix, word in (("citrus", "orange"), ("apple", "apple")):
        for name, photos in run.sets(prefix).items():
            of_that_alone = [photo for photo in photos if set(photo.names) == {word}]
            rows.append([name, *_figures(run.scored(of_that_alone, {word: Kind.FRUIT}))])
    return table(f"Citrus and apples, from {_MIN_PX} px", ("set", *_FRUIT_COLUMNS), rows)


def _tomatoes(run: _Run) -> Section:
    rows = []
    for name, photos in run.sets("tomato").items():
        for crop in ("any", "tomato"):
            result = run.scored(photos, kinds_of(photos), replace(_QUICK, crop=crop))
            for stage, counts in result["classes"].items():
                shares = (f"{counts[key] / counts['labelled']:.3f}" for key in ("found", "called_ripe"))
                rows.append([name, crop, stage, counts["labelled"], *shares, result["people"]["false"]])
    columns = ("set", "crop", "class", "fruit", "found", "found and called ripe", "people seen")
    return table(f"Tomatoes, from {_MIN_PX} px", columns, rows)


def _hands_in_leaves(run: _Run, training: Path) -> Section:
    """Hands that training never saw, pasted as it pastes them, into canopies from other sources."""
    random, detector = np.random.default_rng(0), Detector(_QUICK)
    cutouts, found = list(hands(training, run.part)), []
    for photo in run.sets("apple")["apple_deepfruits"] + run.sets("citrus")["citrus_deepfruits"]:
        canopy = cv2.resize(read_colour(photo.path), (_CANOPY_PX,) * 2, interpolation=cv2.INTER_AREA)
        for number in random.integers(len(cutouts), size=_PASTES):
            image = canopy.copy()
            hand = paste(image, all_of(np.empty((0, 4)), Kind.FRUIT), cutouts[number], random)
            found += (shares_within(hand.boxes[~hand.ignored], detector.people(image)) >= 0.5).tolist()
    return table("Hands in leaves, by the quick look", ("hands", "found"), [[len(found), f"{np.mean(found):.2f}"]])


def _scaled(scale: float) -> Callable[[Array], Array]:
    return lambda image: cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)


_CHANGES: dict[str, Callable[[Array], Array]] = {
    "fruit of about 32 px": _scaled(0.5),
    "fruit of about 15 px": _scaled(0.23),
    "blurred by 3 px": lambda image: cv2.GaussianBlur(image, (0, 0), 3),
    "a third of the light": lambda image: image // 3,
    "grey": lambda image: np.dstack([cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)] * 3),
}


def _unseen_trees(run: _Run, training: Path) -> Section:
    sets = {name: read_set(training / name, run.part) for name in ORCHARDS}
    kinds = {"0": Kind.FRUIT}
    rows = [[name, *_figures(run.scored(photos, kinds, min_px=0))] for name, photos in sets.items()]
    for name, change in _CHANGES.items():
        result = run.scored(sets["AppleBBCH81"], kinds, change=change, min_px=0)
        rows.append([f"AppleBBCH81, {name}", *_figures(result)])
    return table("Unseen trees of the orchards that it learned from", ("set", *_FRUIT_COLUMNS), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checking", type=Path, help="the folder of sets from other sources; see training/README.md")
    parser.add_argument("training", type=Path, help="the folder of the sets that it was trained on")
    parser.add_argument("--part", choices=("test", "tune"), default="test")
    parser.add_argument("--model", type=Path, help="another model for the fruit")
    arguments = parser.parse_args()
    run, training = _Run(arguments.checking, arguments.part, arguments.model), arguments.training
    sections = [_people(run), _hands_in_leaves(run, training), _fruit(run), _tomatoes(run)]
    publish("detector", [*sections, _unseen_trees(run, training)])


if __name__ == "__main__":
    main()
