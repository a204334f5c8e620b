"""Photos for a report, each with its fruit marked, and what the map made of its pixels."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np
import plotly.graph_objects as go
from PIL import Image

from orchard.geometry import Array
from orchard.harvest.outcomes import Outcome
from orchard.perception.camera import Frame
from orchard.perception.fruit import Detection
from orchard.perception.surroundings import Look
from orchard.perception.tracks import Track
from orchard.report.page import COLOURS, Mark, Photo, Section, write_report

_MOST_PHOTOS = 40
_WIDTH_PX = 1400
_POINTS_A_VIEW, _MOST_POINTS = 30_000, 15_000
_PALETTE = 64
_RIPE, _UNPLACED, PERSON = "#00e5ff", "#ffffff", "#ff2bd6"
_ON_A_PHOTO = COLOURS | {"picked": _RIPE}  # red would not show on red fruit
_TINTS = {"fruit": (255, 200, 0), "foliage": (0, 200, 60), "solid": (255, 0, 255)}


@dataclass(frozen=True, eq=False)
class _Page:
    name: str
    photo: Photo
    detections: Sequence[Detection]
    people: Array
    tracks: Sequence[Track | None] = ()
    kinds: Photo | None = None
    cloud: Array | None = None  # rows of x, y, z, red, green and blue
    least_ripeness: float = 0.0


class Album:
    """Keeps an even sample of the frames that it is given, however many there are."""

    def __init__(self) -> None:
        self._pages: list[_Page] = []
        self._frames, self._fruit, self._every = 0, 0, 1

    def add_frame(self, frame: Frame, detections: Sequence[Detection], people: Array, least_ripeness: float) -> None:
        if self._wanted(detections):
            self._pages.append(
                _Page(frame.name, photo_of(frame.colour), detections, people, least_ripeness=least_ripeness)
            )

    def add_look(self, look: Look) -> None:
        if self._wanted(look.detections):
            legend = {kind: f"rgb{tint}" for kind, tint in _TINTS.items()}
            photo, kinds = photo_of(look.frame.colour), replace(photo_of(_tinted(look)), legend=legend)
            page = _Page(look.frame.name, photo, look.detections, look.people, look.tracks, kinds, _cloud(look))
            self._pages.append(page)

    def write_report(self, path: str | Path) -> None:
        """That of `orchard see`."""
        legend = {"ripe": _RIPE, "not ripe": COLOURS["skipped"], "person": PERSON}
        sections = []
        for page in self._pages:
            verdicts = ["ripe" if each.ripeness >= page.least_ripeness else "not ripe" for each in page.detections]
            marks = [
                Mark(fruit.box.tolist(), legend[verdict], "", f"{verdict}; {_facts(fruit)}")
                for fruit, verdict in zip(page.detections, verdicts, strict=True)
            ]
            note = f"{len(marks)} fruit. Point at a box for its figures."
            marks += person_marks(page.people)
            sections.append(Section(page.name, note, photo=replace(page.photo, marks=marks, legend=legend)))
        facts = {"frames": self._frames, "shown": len(self._pages), "fruit": self._fruit}
        write_report(path, "What the camera saw", facts, sections)

    def verdict_sections(self, outcomes: Mapping[Track, Outcome]) -> list[Section]:
        """For a harvest: each photo with the verdicts on its fruit, and then the kinds of its pixels."""
        legend = {status: _ON_A_PHOTO[status] for status in ("picked", "blocked", "failed", "unreachable")}
        legend |= {"not ripe": COLOURS["skipped"], "not placed": _UNPLACED, "person": PERSON}
        sections = []
        for page in self._pages:
            marks = [
                _verdict_mark(fruit, outcomes.get(track) if track else None)
                for fruit, track in zip(page.detections, page.tracks, strict=True)
            ]
            note = "The numbers are those of the table. Point at a box for its verdict."
            marks += person_marks(page.people)
            sections.append(Section(page.name, note, photo=replace(page.photo, marks=marks, legend=legend)))
            note = "What the map took each pixel for. Dark pixels have no depth. Check that no wood or post is green."
            sections.append(Section(f"{page.name}: foliage and solid", note, photo=page.kinds))
        return sections

    def cloud_trace(self, low: Array, high: Array) -> go.Scatter3d:
        """The points between two corners, in their own colours."""
        cloud = np.vstack([page.cloud for page in self._pages if page.cloud is not None])
        cloud = cloud[((cloud[:, :3] > low) & (cloud[:, :3] < high)).all(axis=1)]
        cloud = cloud[:: len(cloud) // _MOST_POINTS + 1]
        # The replay redraws every point, and is several times quicker with numbers into a palette than with colours.
        colours = Image.fromarray(np.vstack([cloud[:, 3:], (0, 0, 0)]).astype(np.uint8)[None])
        indexed = colours.quantize(_PALETTE, Image.Quantize.FASTOCTREE)
        palette = np.resize(indexed.getpalette() or 0, (_PALETTE, 3)).tolist()
        scale = [(number / (_PALETTE - 1), f"rgb({r},{g},{b})") for number, (r, g, b) in enumerate(palette)]
        marker = {"size": 3, "color": np.asarray(indexed)[0, :-1], "colorscale": scale, "cmin": 0, "cmax": _PALETTE - 1}
        x, y, z = cloud[:, :3].T.astype(np.float32)
        return go.Scatter3d(x=x, y=y, z=z, mode="markers", marker=marker, name="what was seen", hoverinfo="skip")

    def _wanted(self, detections: Sequence[Detection]) -> bool:
        number, self._frames, self._fruit = self._frames, self._frames + 1, self._fruit + len(detections)
        if len(self._pages) == _MOST_PHOTOS and number % self._every == 0:
            self._pages, self._every = self._pages[::2], 2 * self._every
        return number % self._every == 0


def person_marks(people: Array) -> list[Mark]:
    return [Mark(person[:4], PERSON, "person", f"a person; score {person[4]:.2f}") for person in people.tolist()]


def _facts(fruit: Detection) -> str:
    facts = f"score {fruit.score:.2f}, ripeness {fruit.ripeness:.2f}"
    if fruit.centre is None or fruit.radius is None:
        return f"{facts}, no depth"
    return f"{facts}, {2000 * fruit.radius:.0f} mm across, {fruit.centre[2]:.2f} m away"


def _verdict_mark(fruit: Detection, outcome: Outcome | None) -> Mark:
    if outcome is None:
        cause = "" if fruit.centre is None else ": not the crop's size, or gone in later views"
        return Mark(fruit.box.tolist(), _UNPLACED, "", f"not placed{cause}; {_facts(fruit)}")
    verdict = ", ".join(filter(None, (f"fruit {outcome.id}: {outcome.status}", outcome.reason)))
    return Mark(fruit.box.tolist(), _ON_A_PHOTO[outcome.status], str(outcome.id), f"{verdict}; {_facts(fruit)}")


def photo_of(colour: Array) -> Photo:
    height, width = colour.shape[:2]
    scale = min(1, _WIDTH_PX / max(width, height))
    small = cv2.resize(colour, [max(1, round(scale * side)) for side in (width, height)], interpolation=cv2.INTER_AREA)
    packed = cv2.imencode(".jpg", small[..., ::-1], (cv2.IMWRITE_JPEG_QUALITY, 85))[1]
    return Photo(f"data:image/jpeg;base64,{base64.b64encode(packed.tobytes()).decode()}", width, height)


def _tinted(look: Look) -> Array:
    colour, seen = look.view.colour, look.view.depth > 0
    tints = np.select(
        [look.fruit_pixels[..., None], look.leaves[..., None]], [_TINTS["fruit"], _TINTS["foliage"]], _TINTS["solid"]
    )
    return np.where(seen[..., None], 0.5 * colour + 0.5 * tints, 0.3 * colour).astype(np.uint8)


def _cloud(look: Look) -> Array:
    pixels = np.flatnonzero(look.view.depth > 0)
    pixels = np.random.default_rng(0).permutation(pixels)[:_POINTS_A_VIEW]
    return np.hstack([look.view.points(pixels), look.view.colour.reshape(-1, 3)[pixels]])
