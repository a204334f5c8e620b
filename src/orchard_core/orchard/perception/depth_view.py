"""What one depth frame says about space: where it found a surface, and what it saw through."""

import math
from functools import cached_property, lru_cache, reduce

import cv2
import numpy as np

from orchard.geometry import Array, invert
from orchard.perception.camera import Camera
from orchard.perception.masks import share_round, wide_parts
from orchard.perception.settings import PerceptionSettings

NEAREST_M = 0.3  # nothing nearer the camera is ever taken to be empty
_WORKING_FOCAL_PX = 300  # frames are shrunk to about this, which is 5 mm a pixel at 1.5 m
# Empty space is worked out in whole millimetres, which is several times quicker than in floats.
_FAR_MM, _FAR_M = np.int16(32767), np.float32(1e3)  # these stand for no depth, where the least is sought
# A ball covers fewer pixels the farther it is, so depth is taken in shells that start here.
SHELLS_MM = (1000 * NEAREST_M * 1.3 ** np.arange(14)).astype(np.int16)
_NOISE_SIGMAS = 2  # space is taken to be empty up to this far short of a measured depth,
_LEAST_SURE_SHARE = 0.5  # but at least halfway there
_LEVEL_M = 0.02  # a pixel that is nearer than its neighbour by less than this does not stand before it
_ENVELOPE_GAP_MM = 10  # kept in front of the leaves that stand in for missing depth
_ENVELOPE_SQUARES = 0.1, 0.25, 0.5, 1  # as shares of envelope_deg
_LEAST_CANOPY = 0.01  # of a square
_MIN_NEAR_SHARE = 0.002  # of the pixels, to show that the camera can measure so near
_HIDDEN_DEPTH_M = 0.1  # the thickness of a post whose face is just too near
_SKY_BLUE, _SKY_BLUER = 200, 20  # of 255, and than its red. A white sky cannot be told from a white post
_LONG_RAD = math.radians(8)  # across a fruit that is just too near
_DARK, _BROAD_RAD = 50, math.radians(4)  # of 255; and a forearm's width at 1 m


class DepthView:
    """A frame without lens distortion, at the size at which the map works."""

    def __init__(
        self,
        colour: Array,
        depth: Array,
        camera: Camera,
        pose: Array,
        settings: PerceptionSettings,
        hidden: Array | None = None,
    ) -> None:
        """`hidden` marks the pixels, without distortion, that may show the robot itself. They say nothing."""
        self._step = step = max(1, min(round(camera.fx / _WORKING_FOCAL_PX), *depth.shape))
        self._source, self.camera = camera, _shrunk_camera(camera, step)
        self.pose, self._settings = pose, settings

        hidden = np.zeros(depth.shape, bool) if hidden is None else hidden
        depth = _straightened(depth, camera)
        self._measured = self._middles(depth)  # the robot too shows how near the camera can measure
        depth = depth * ~hidden
        self._hidden = self._middles(hidden)
        # A block of pixels has the depth of its middle, but is empty only as far as its nearest, so no twig is lost.
        self.depth = np.ascontiguousarray(self._middles(depth))
        nearest_mm = self._nearest_mm(depth)
        sure_share = np.maximum(1 - _NOISE_SIGMAS * settings.depth_noise_m / 1000 * nearest_mm, _LEAST_SURE_SHARE)
        self._empty_mm = (nearest_mm * sure_share).astype(np.int16)

        rows, columns = self.depth.shape
        whole_blocks = _straightened(colour, camera)[: rows * step, : columns * step]
        self.colour = cv2.resize(whole_blocks, (columns, rows), interpolation=cv2.INTER_AREA)

    def _middles(self, image: Array) -> Array:
        """The middle pixel of each block."""
        step = self._step
        return image[step // 2 :: step, step // 2 :: step][: self.camera.height, : self.camera.width]

    def _nearest_mm(self, depth: Array) -> Array:
        """The least depth in each block; 0 if it has none."""
        step, rows, columns = self._step, self.camera.height, self.camera.width
        millimetres = cv2.multiply(depth, 1000, dtype=cv2.CV_16S)
        lines = reduce(np.minimum, (_filled(millimetres[k::step][:rows], _FAR_MM) for k in range(step)))
        nearest = reduce(np.minimum, (lines[:, k::step][:, :columns] for k in range(step)))
        return (nearest * (nearest < _FAR_MM)).astype(np.float32)

    def shrunk(self, mask: Array) -> Array:
        """From a mask of the frame's pixels, one of the view's, with the rim round it that is no nearer."""
        shrunk = self._middles(_straightened(mask.view(np.uint8), self._source)) > 0
        nearest = cv2.erode(_filled(self.depth * shrunk, _FAR_M), np.ones((3, 3), np.uint8))
        return shrunk | (self.depth > nearest - _LEVEL_M)

    def points(self, pixels: Array) -> Array:
        """The places of these pixels, which are counted along the rows."""
        optical = self.camera.rays.reshape(-1, 3).take(pixels, axis=0) * self.depth.take(pixels)[:, None]
        pose = self.pose.astype(np.float32)
        return (pose[:3, :3] @ optical.T + pose[:3, 3:]).T  # in this order, each coordinate is contiguous

    @cached_property
    def projection(self) -> Array:
        """(3, 4): from a place to its column and row times its depth, and that depth."""
        return self.camera.matrix @ invert(self.pose)[:3]

    @cached_property
    def blind_m(self) -> float:
        """Up to this depth, a pixel that has none may show something that is too near the camera."""
        count = math.ceil(_MIN_NEAR_SHARE * self.depth.size)
        nearest_measured = np.partition(_filled(self._measured, _FAR_M).ravel(), count - 1)[count - 1]
        return min(self._settings.camera_least_range_m, float(nearest_measured)) + _HIDDEN_DEPTH_M

    def open_limits(self, canopy: Array, radius: float) -> tuple[list[Array], list[Array]]:
        """For each shell, an image of the depth in millimetres to which a ball on a pixel's ray is in empty space.

        Each holds from its shell's start on, but those of the second list only beyond `blind_m`. A pixel without depth
        shows no empty space, unless it lies in the canopy's envelope. `canopy` marks leaves.
        """
        envelope, radius_mm = self._envelope(canopy), math.ceil(1000 * radius)

        def by_shell(empty: Array, until_mm: float) -> list[Array]:
            limits = (np.maximum(empty, radius_mm) - radius_mm).view(np.uint16)
            return [self._least_round(limits, radius_mm / near) for near in SHELLS_MM[until_mm > SHELLS_MM]]

        near, far = _filled(self._empty_mm, envelope * ~self._may_be_too_near()), _filled(self._empty_mm, envelope)
        return by_shell(near, min(near.max(), 1000 * self.blind_m + 2 * radius_mm)), by_shell(far, far.max())

    def _may_be_too_near(self) -> Array:
        """The long patches that have no depth, and are not blue sky."""
        red, _, blue = cv2.split(self.colour)
        sky = (blue >= _SKY_BLUE) & (cv2.subtract(blue, red) >= _SKY_BLUER)
        unexplained = (self._empty_mm == 0) & ~sky
        _, labels, sizes, _ = cv2.connectedComponentsWithStats(unexplained.view(np.uint8), connectivity=4)
        lengths = np.hypot(sizes[:, cv2.CC_STAT_WIDTH], sizes[:, cv2.CC_STAT_HEIGHT])
        return unexplained & (lengths > _LONG_RAD * self.camera.fx).take(labels)

    def sees_past(self, places: Array, radius: float) -> Array:
        """Whether every pixel on a ball at each place has depth, and measured something beyond the ball."""
        projection = self.projection.astype(np.float32)
        across, down, depths = projection[:, :3] @ places.T + projection[:, 3:]
        ahead = depths.clip(NEAREST_M)
        columns, rows = np.rint(across / ahead), np.rint(down / ahead)
        inside = (columns >= 0) & (columns < self.camera.width) & (rows >= 0) & (rows < self.camera.height)
        chosen = np.flatnonzero(inside & (depths > NEAREST_M))
        pixels = rows[chosen].astype(int) * self.camera.width + columns[chosen].astype(int)
        backs_mm = 1000 * (depths[chosen] + radius)
        shells = np.searchsorted(SHELLS_MM, 1000 * depths[chosen]) - 1
        likely = self._empty_mm.take(pixels) > backs_mm  # by the middle pixel alone, which rules most out
        past = np.zeros(len(places), bool)
        for shell in np.unique(shells[likely]):
            tested = likely & (shells == shell)
            limits = self._least_round(self._empty_mm, 1000 * radius / float(SHELLS_MM[max(shell, 0)]))
            past[chosen[tested]] = limits.take(pixels[tested]) > backs_mm[tested]
        return past

    def _envelope(self, canopy: Array) -> Array:
        """For each pixel, the depth of the nearest thing in the smallest square round it that holds some canopy.

        It is 0 where no square does, and on broad dark things, which may be near and yet return no light.
        """
        ranged, envelope = _filled(self._empty_mm, _FAR_MM), np.zeros_like(self._empty_mm)
        farthest = np.tan(np.radians(self._settings.envelope_deg)) * self.camera.fx
        for reach in (int(share * farthest) for share in _ENVELOPE_SQUARES):
            nearest = cv2.erode(ranged, np.ones((2 * reach + 1,) * 2, np.uint8)) - _ENVELOPE_GAP_MM
            envelope = _filled(envelope, nearest * (share_round(canopy, reach) > _LEAST_CANOPY))
        dark = (self._empty_mm == 0) & (cv2.cvtColor(self.colour, cv2.COLOR_RGB2GRAY) < _DARK)
        return envelope * ~(self._hidden | wide_parts(dark & ~self._hidden, _BROAD_RAD * self.camera.fx))

    def _least_round(self, image: Array, angle: float) -> Array:
        """The least value within an angle of each pixel. Beyond the image's border is 0."""
        camera = self.camera
        # Towards its edges a wide lens spreads an angle over more pixels.
        sides = (camera.fy, camera.cy, camera.height), (camera.fx, camera.cx, camera.width)
        reach = [angle * np.hypot(focal, max(centre, size - centre)) for focal, centre, size in sides]
        window = np.ones([2 * int(each + 0.5) + 1 for each in reach], np.uint8)
        return cv2.erode(image, window, borderType=cv2.BORDER_CONSTANT, borderValue=0)


def _straightened(image: Array, camera: Camera) -> Array:
    if camera.fisheye or any(camera.distortion):
        return cv2.remap(image, _undistortion(camera), np.empty(0), cv2.INTER_NEAREST)
    return image


def _filled(depth: Array, others: Array | np.int16 | np.float32) -> Array:
    """With the other values where it has none."""
    return depth + (depth == 0) * others


@lru_cache(maxsize=8)
def _shrunk_camera(camera: Camera, step: int) -> Camera:
    """Without distortion, and with one pixel for each block. It is kept, since its rays are slow to make."""
    cx, cy = ((centre + 0.5) / step - 0.5 for centre in (camera.cx, camera.cy))
    return Camera(camera.width // step, camera.height // step, camera.fx / step, camera.fy / step, cx, cy)


@lru_cache(maxsize=4)
def _undistortion(camera: Camera) -> Array:
    """For each pixel of the same camera without distortion, the pixel of this one that it shows."""
    lens = cv2.fisheye if camera.fisheye else cv2
    size, matrix = (camera.width, camera.height), camera.matrix
    maps = lens.initUndistortRectifyMap(matrix, np.array(camera.distortion), np.eye(3), matrix, size, cv2.CV_32FC1)
    return np.rint(np.dstack(maps)).clip(-1, 32000).astype(np.int16)
