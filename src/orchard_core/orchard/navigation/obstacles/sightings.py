"""What one cloud shows that the robot must not drive into: solid things, foliage and holes."""

from dataclasses import dataclass

import numpy as np

from orchard.geometry import Array
from orchard.navigation.cells import cells_of, sum_around
from orchard.navigation.range_image import RangeImage
from orchard.navigation.settings import NavigatorSettings

SIGHT_M = 7.0  # beyond this the rings are too far apart to judge a thing by
FOOT_HEIGHT_M = 0.18

_SAME_SURFACE_M = 0.08  # twice the noise in the difference of two ranges
_NEXT_RAYS_M = np.array([-0.015, 0.015])  # a blade, a stem or a drop of rain meets neither
_WIDE_RAYS_M = np.array([-0.075, -0.06, -0.045, -0.03, -0.015, 0.015, 0.03, 0.045, 0.06, 0.075])
_LEAST_WIDE_HITS = 6  # the others may be hidden by grass, or lost
_LEAST_WIDE_RETURNS, _LEAST_WIDE_SHARE = 3, 0.15  # in dense grass, a few look wide by chance
_MORE_HITS_FOR_A_LEAK = 3  # one ray may go through a wide thing, if that many more end on it
_PLOT_CELLS = 3  # grass is judged over plots this many times as wide as a cell
_GRASSY_SHARE = 0.2  # of a plot's low returns: with more lone blades than this, it is grass
_BLADES_SHARE = 0.05  # of the ground ahead: with more tall blades than this, legs could be hidden
_STAKE_SHARE = 0.15  # of soft_area_m2, which is all that a stake need show
_UPRIGHT_SHARE = 0.72  # of the returns round a stake; the leaves of a shoot stick out, with nothing under them
_RINGS_CLOSE_TO_M = 1.5  # within this they are under 5 cm apart, and a limb has been seen already
_STEEP = 0.5  # a gradient that no ground has
_GENTLE = 0.3  # and one that ground may have
_ROUGH = 1.6  # the fitted ground can be off by most of a step, so height alone counts from this many steps
_PLAIN_AREA_M2 = 0.06  # so large a thing is believed at first sight
_HOLES_SEEN_TO_M = 5.5
_LONGEST_HOLE_M = 1.0
_SUNK_STEPS = 1.2  # a return this many steps down is in a hole if it is on a steep wall,
_DEEP_STEPS = 4  # and one this far down is in a hole whatever it is on
_SHARES_OF_A_HOLE = (0, 0.45, 0.9)  # where along each ray the hole is marked


@dataclass(frozen=True, eq=False)
class Sightings:
    """Points (3, N) of x, y and height in the base frame."""

    things: Array
    plain: Array  # (N,) whether each of the things is beyond doubt
    holes: Array  # where a ray ran below the level of the ground
    ground: Array  # bare ground and grass
    foliage: Array  # all that is above the grass and wider than a stem, however sparse
    in_grass: bool  # whether the grass ahead is tall enough to hide the legs of someone lying in it


def sightings(image: RangeImage, settings: NavigatorSettings) -> Sightings:
    raised = _Raised(image, settings)
    solid = raised.solid()
    things, plain = raised.points.compress(solid, axis=1), raised.area[solid] >= _PLAIN_AREA_M2

    # A low thing stands on the ground, though grass may hide all but its top: its foot must be seen empty.
    np.minimum(things[2], FOOT_HEIGHT_M, out=things[2], where=things[2] < settings.grass_height_m)
    # What the lowest ring meets may go on down to the ground, unseen.
    feet = things[:, plain & raised.in_lowest_ring[solid] & (things[2] > FOOT_HEIGHT_M)]
    feet[2] = FOOT_HEIGHT_M

    x, y, heights = image.points
    on_ground = (heights > -_ROUGH * settings.step_m) & (heights < settings.tall_grass_m)
    ahead = on_ground & (x > 0) & (x < _HOLES_SEEN_TO_M) & (np.abs(y) < settings.width_m)
    blades = ~raised.firm & (raised.points[2] > FOOT_HEIGHT_M) & ahead.take(raised.pixels)
    return Sightings(
        things=np.hstack([things, feet]),
        plain=np.r_[plain, np.ones(feet.shape[1], bool)],
        holes=_holes(image, settings.step_m),
        ground=image.points.compress(on_ground & ~image.lone_returns(), axis=1),
        foliage=raised.points.compress(raised.firm & raised.above_grass, axis=1),
        in_grass=bool(blades.sum() > _BLADES_SHARE * ahead.sum()),
    )


class _Raised:
    """The returns that are higher than a step and lower than the robot. Each array has an entry for each of them."""

    def __init__(self, image: RangeImage, settings: NavigatorSettings) -> None:
        self._image, self._settings = image, settings
        heights = image.points[2]
        in_the_way = (heights > settings.step_m) & (heights < settings.height_m)
        self.pixels = np.flatnonzero((image.ranges < SIGHT_M) & in_the_way)
        self.points = image.points.take(self.pixels, axis=1)
        self.in_lowest_ring = self.pixels < image.columns
        self.above_grass = self.points[2] > settings.tall_grass_m
        self._above_mown_grass = self.points[2] > settings.grass_height_m
        self._cells = cells_of(self.points)

        flanks, _ = _neighbours(image, self.pixels, _NEXT_RAYS_M)
        self.firm = flanks > 0  # the next ray to one side ends on the same surface
        self._flanked = flanks == 2  # and so does the one to the other side

        self._counted = self.firm & self._above_mown_grass & (self.above_grass | self._out_of_the_grass())
        self._own_areas = image.areas(self.pixels)
        self.area = self._area_around(self._counted)  # of the view, that is blocked near each return

    def solid(self) -> Array:
        """A thing is solid if it blocks enough of the view, or is a stake, or lets no ray through."""
        solid = self._counted & (self._stakes() | self._large())
        wide = self._wide_among(~solid)
        pixels = self.pixels[wide]
        solid[wide] = np.where(
            self._above_mown_grass[wide],
            ~_slender(self._image, pixels),
            _stands_out(self._image, pixels, self._settings.step_m),
        )
        return solid

    def _area_around(self, among: Array) -> Array:
        return sum_around(self._cells, among * self._own_areas, self._cells)

    def _out_of_the_grass(self) -> Array:
        """Where many returns are lone blades, the narrow ones that happen to line up are grass too."""
        low, plots = np.flatnonzero(~self.above_grass), cells_of(self.points / _PLOT_CELLS)
        blades_over_share = ~self.firm[low] - _GRASSY_SHARE
        return sum_around(plots[low], blades_over_share, plots) < 0

    def _large(self) -> Array:
        woody = self._flanked & ~_slender(self._image, self.pixels)  # as wide as a limb, so it counts double
        return self.area + self._area_around(self._counted & woody) >= self._settings.soft_area_m2

    def _stakes(self) -> Array:
        """A stake hardly rises above the grass, so less of it has to show. But it must go straight down."""
        in_band = ~self.above_grass & self._above_mown_grass
        goes_down = _meets_ring(self._image, self.pixels, -1) | self.in_lowest_ring
        upright = self._counted & in_band & goes_down
        stake = upright & self._flanked & (self._area_around(upright) >= _STAKE_SHARE * self._settings.soft_area_m2)
        upright_over_share = upright[in_band] - _UPRIGHT_SHARE
        stake[stake] = sum_around(self._cells[in_band], upright_over_share, self._cells[stake]) > 0
        return stake

    def _wide_among(self, undecided: Array) -> Array:
        """The indices of those that are on a wide surface, with enough such returns round them to rule out chance."""
        firm = np.flatnonzero(self.firm & undecided)
        wide = firm[_wide(self._image, self.pixels[firm])]
        cells = self._cells[wide]
        returns, wide_returns = sum_around(self._cells[undecided], None, cells), sum_around(cells, None, cells)
        return wide[(wide_returns >= _LEAST_WIDE_RETURNS) & (wide_returns >= _LEAST_WIDE_SHARE * returns)]


def _neighbours(image: RangeImage, pixels: Array, offsets: Array) -> tuple[Array, Array]:
    """How many of the rays beside each return end on the same surface, and how many go on past it."""
    ranges = image.ranges.take(pixels)
    beyond = image.reach.take(image.beside(pixels, ranges, offsets)) - ranges
    slack = (_SAME_SURFACE_M + np.abs(offsets[:, None]) / 2).astype(np.float32)  # the surface may be oblique
    return (np.abs(beyond) <= slack).sum(axis=0), (beyond > slack).sum(axis=0)


def _wide(image: RangeImage, pixels: Array) -> Array:
    """Whether each return is part of a surface that lets next to nothing through for 0.15 m."""
    if not len(pixels):
        return np.empty(0, bool)
    same, through = _neighbours(image, pixels, _WIDE_RAYS_M)
    return (same >= _LEAST_WIDE_HITS + _MORE_HITS_FOR_A_LEAK * through) & (through <= 1)


def _slender(image: RangeImage, pixels: Array) -> Array:
    """Whether each return is near, and the rings over and under it both miss: a level shoot, rather than a limb."""
    thick = _meets_ring(image, pixels, -1) | _meets_ring(image, pixels, 1)
    return (image.ranges.take(pixels) < _RINGS_CLOSE_TO_M) & ~thick


def _meets_ring(image: RangeImage, pixels: Array, rings_up: int) -> Array:
    """Whether another ring ends on the same surface as each return."""
    others = image.ranges.take(pixels + rings_up * image.columns, mode="wrap")
    return np.abs(others - image.ranges.take(pixels)) < 2 * _SAME_SURFACE_M


def _gradient(image: RangeImage, lower: Array, upper: Array) -> Array:
    """From one return to another. NaN where either is missing."""
    x, y, rise = image.points.take(upper, axis=1, mode="clip") - image.points.take(lower, axis=1, mode="clip")
    return rise / (np.hypot(x, y) + 0.01)


def _stands_out(image: RangeImage, pixels: Array, step: float) -> Array:
    """Whether each low surface is a thing or a step, rather than ground that rises gently."""
    height, lowest_ring = image.points[2].take(pixels), pixels < image.columns
    below = np.where(lowest_ring, pixels, pixels - image.columns)
    gradient = _gradient(image, below, pixels)
    gentle = gradient < _GENTLE
    gentle[gentle] = _wide(image, below[gentle])  # or else the ring below met a blade of grass
    return np.where(lowest_ring, height > 2 * step, (gradient > _STEEP) | (~gentle & (height > _ROUGH * step)))


def _holes(image: RangeImage, step: float) -> Array:
    """A ray that falls into a hole meets its far wall, or nothing until much lower."""
    if not len(sunk := np.flatnonzero(image.points[2] < -_SUNK_STEPS * step)):
        return np.empty((3, 0), np.float32)
    points, origin = image.points.take(sunk, axis=1), image.origin[:, None]
    crossings = origin + (points - origin) * (origin[2] / np.maximum(origin[2] - points[2], 1e-3))
    hole = (points[2] < -_DEEP_STEPS * step) | (_gradient(image, sunk, sunk + image.columns) > _STEEP)
    hole &= np.hypot(*(crossings - origin)[:2]) < _HOLES_SEEN_TO_M
    hole[hole] = _wide(image, sunk[hole])
    # The ray was over the hole all the way from there to where it ended, so far as that is near.
    crossings, onward = crossings[:, hole], points[:, hole] - crossings[:, hole]
    onward *= np.minimum(1, _LONGEST_HOLE_M / np.hypot(*onward[:2]).clip(0.01))
    return np.hstack([crossings + share * onward for share in _SHARES_OF_A_HOLE])
