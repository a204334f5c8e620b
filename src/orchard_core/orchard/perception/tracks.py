"""Keeps one track for each fruit, however many views show it."""

import math
from dataclasses import dataclass, field

import numpy as np

from orchard.geometry import Array, apply
from orchard.perception.depth_view import DepthView
from orchard.perception.fruit import Detection
from orchard.perception.settings import PerceptionSettings, PoseError
from orchard.same_fruit import TOUCHING, pair_up, separation

_SMALLEST, _LARGEST = 0.25, 2  # radii, as multiples of the usual one
_ONE_FRUIT = 0.45  # the separation of two sure sightings
_LEAST_UNCERTAINTY_M = 0.002  # views share errors, such as the calibration's, so more of them do not remove all
_SUSPICIOUSLY_SMALL = 0.6  # of the median radius
_SIGHTINGS_TO_FORGET = 2
_KEPT_EYES = 8
_SAME_EYE_M = 0.1  # a look from this near an earlier one repeats it


@dataclass(eq=False)
class Track:
    """A fruit, in the frame of the cameras' poses."""

    centre: Array
    radius: float
    fit_error: float  # the standard deviation of the centre, if the depth was the fruit's own
    ripeness: float
    eyes: list[Array] = field(default_factory=list)  # places from which it was seen
    seen_empty: int = 0  # frames in a row that saw through its place
    seen_at: float = 0.0
    size_doubt: float = 0.0  # how much farther away it would be if it were of the usual size, where that is likely

    @property
    def uncertainty(self) -> float:
        return max(self.fit_error, self.size_doubt)

    def merge(self, other: "Track") -> None:
        """Weighs each by how certain it is."""
        share = self.fit_error**2 / (self.fit_error**2 + other.fit_error**2)
        kept = [eye for eye in self.eyes if np.linalg.norm(eye - other.eyes[0]) > _SAME_EYE_M]
        # A second look from one place repeats the first one's error, and looks that disagree are both in doubt.
        is_new = len(kept) == len(self.eyes)
        combined = other.fit_error * share**0.5 if is_new else min(self.fit_error, other.fit_error)
        disagreement = float(np.linalg.norm(other.centre - self.centre)) * share * (1 - share)
        self.fit_error = max(combined, disagreement, _LEAST_UNCERTAINTY_M)
        self.centre = self.centre + share * (other.centre - self.centre)
        self.radius += share * (other.radius - self.radius)
        self.ripeness += share * (other.ripeness - self.ripeness)
        self.eyes, self.seen_empty = (kept + other.eyes)[-_KEPT_EYES:], 0
        self.seen_at = other.seen_at


def crop_sized(found: Detection, settings: PerceptionSettings) -> bool:
    return found.radius is not None and _SMALLEST <= found.radius / settings.fruit_radius_m <= _LARGEST


class FruitTracks:
    def __init__(self, settings: PerceptionSettings) -> None:
        self.tracks: list[Track] = []
        self._settings, self._least_radius = settings, _SMALLEST * settings.fruit_radius_m

    def add(
        self, detections: list[Detection], pose: Array, stamp: float = 0.0, pose_error: PoseError | None = None
    ) -> list[Track | None]:
        """Each detection's track; None for one without depth, or of a size that the crop does not have."""
        seen = {index: track for index, found in enumerate(detections) if (track := self._sighting(found, pose))}
        for sighting in seen.values():
            sighting.seen_at = stamp
            if pose_error:
                distance = math.dist(sighting.centre, pose[:3, 3])
                sighting.fit_error = math.hypot(sighting.fit_error, pose_error.at(distance))
        indices, sightings = list(seen), list(seen.values())
        assigned: list[Track | None] = [None] * len(detections)
        apart = separation(_balls(sightings), _balls(self.tracks))
        for row, column in pair_up(apart / TOUCHING).items():
            sighting, track = sightings[row], self.tracks[column]
            doubt = 2 * np.hypot(sighting.fit_error, track.fit_error) / (sighting.radius + track.radius)
            if apart[row, column] < _ONE_FRUIT + doubt:
                track.merge(sighting)
                assigned[indices[row]] = track
        for index, sighting in seen.items():
            if assigned[index] is None:
                assigned[index] = self._twin_or_new(sighting)
        self._doubt_small_fruit()
        return assigned

    def forget_seen_through(self, view: DepthView) -> None:
        """A fruit that is hidden or out of view stays. One whose place is seen to be empty goes."""
        centres = np.reshape([track.centre for track in self.tracks], (-1, 3))
        for track, empty in zip(self.tracks, view.sees_past(centres, self._least_radius), strict=True):
            track.seen_empty += empty
        self.tracks = [track for track in self.tracks if track.seen_empty < _SIGHTINGS_TO_FORGET]

    def _doubt_small_fruit(self) -> None:
        """A fruit in the next row can take the depth of a leaf in this one, and then seems near and very small.

        A look from a second place settles it.
        """
        usual = float(np.median([track.radius for track in self.tracks] or 0))
        for track in self.tracks:
            suspect = len(track.eyes) == 1 and track.radius < _SUSPICIOUSLY_SMALL * usual
            farther_by = math.dist(track.centre, track.eyes[0]) * (usual / track.radius - 1)
            track.size_doubt = farther_by if suspect else 0.0

    def _sighting(self, found: Detection, pose: Array) -> Track | None:
        if found.centre is None or found.radius is None or found.uncertainty is None:
            return None
        if not crop_sized(found, self._settings):
            return None
        return Track(apply(pose, found.centre), found.radius, found.uncertainty, found.ripeness, [pose[:3, 3]])

    def _twin_or_new(self, sighting: Track) -> Track:
        """A leaf across a fruit can split it into two boxes, whose balls then lie one in the other."""
        apart = separation(_balls([sighting]), _balls(self.tracks))[0]
        if apart.min(initial=np.inf) < _ONE_FRUIT:
            return self.tracks[apart.argmin()]
        self.tracks.append(sighting)
        return sighting


def _balls(tracks: list[Track]) -> Array:
    return np.array([(*track.centre, track.radius) for track in tracks])
