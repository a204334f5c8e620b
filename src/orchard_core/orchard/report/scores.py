"""A detector's scores, and the photos on which it did worst."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from orchard.io.images.files import read_colour
from orchard.report.page import Mark, Section, write_report
from orchard.report.photos import photo_of
from orchard.training.labels import Kind
from orchard.training.scoring import FALSE, Marked

_MAX_PHOTOS = 30
_LEGEND = {"right": "#00e5ff", "missed": "#ffe600", "false": "#ff2bd6", "wrong ripeness": "#ffffff"}


def write_scores(
    path: str | Path, scores: Mapping[str, Any], photos: Sequence[Marked], kinds: Mapping[str, Kind]
) -> None:
    rates = scores["fruit"].items()
    facts = {"photos": scores["photos"]} | {_words(key): round(value, 2) for key, value in rates if value is not None}
    classes = [(name, *counts.values()) for name, counts in scores["classes"].items()]
    if scores["people"]["labelled"]:
        classes.append(("people", scores["people"]["labelled"], scores["people"]["found"], ""))
    sections = [Section("By class", columns=("class", "labelled", "found", "called ripe"), rows=classes)]
    marks = {photo: _marks(photo, kinds) for photo in photos}
    mistakes = {photo: sum(mark.colour != _LEGEND["right"] for mark in marks[photo]) for photo in photos}
    for photo in sorted(filter(mistakes.get, photos), key=lambda each: -mistakes[each])[:_MAX_PHOTOS]:
        shown = replace(photo_of(read_colour(photo.path)), marks=marks[photo], legend=_LEGEND)
        note = f"Mistakes: {mistakes[photo]}. A false box is often on a fruit that has no label."
        sections.append(Section(photo.path.name, note, photo=shown))
    write_report(path, "The detector's scores", facts, sections)


def _words(key: str) -> str:
    return key.replace("_", " ").replace("f1", "F1")


def _marks(photo: Marked, kinds: Mapping[str, Kind]) -> list[Mark]:
    marks = []
    for matches, what in ((photo.fruit, "fruit"), (photo.people, "person")):
        for box, name, missed in zip(matches.labels.tolist(), matches.names, matches.missed, strict=True):
            if missed:
                marks.append(Mark(box, _LEGEND["missed"], "", f"missed: {name}"))
        for number, (box, owner) in enumerate(zip(matches.boxes.tolist(), matches.owners, strict=True)):
            verdict = "false" if owner == FALSE else "right"
            kind = kinds[matches.names[owner]] if owner >= 0 else None
            if kind in (Kind.RIPE, Kind.UNRIPE) and photo.ripe[number] != (kind == Kind.RIPE):
                verdict = "wrong ripeness"
            marks.append(Mark(box[:4], _LEGEND[verdict], "", f"{verdict}: {what}, score {box[4]:.2f}"))
    return marks
