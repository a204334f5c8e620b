"""Finds where a camera sits on the wrist, from its views of a board that stays put.

The size of the squares and the camera's calibration are only first guesses. An error in either would move the mount
without a trace, so they are solved for too, and the arm's poses give the scale.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from orchard.errors import InputError
from orchard.geometry import Array, apply, invert
from orchard.perception.board import Corners
from orchard.perception.camera import Camera

_MIN_VIEWS = 5
_MIN_TURN_RAD = 0.1  # about a second axis; without that, the camera's place along the first is not found
_MAX_LENS_ERROR, _SURE_SIGMAS = 0.01, 4
# Where each unknown is in the solver's vector. All are zero for the first guess.
_MOUNT, _BOARD, _SQUARE, _ZOOM, _CENTRE, _RADIAL = np.s_[0:6], np.s_[6:12], np.s_[12:14], 14, np.s_[15:17], 17


class BoardSighting(NamedTuple):
    link: Array  # the pose of the link that carries the camera
    on_board: Array  # (N, 3), in metres
    rays: Array  # (N, 2), at a depth of 1

    @classmethod
    def of(cls, link: Array, corners: Corners, camera: Camera, square: float) -> "BoardSighting":
        return cls(link, square * corners.on_board, camera.rays_through(corners.pixels)[:, :2].copy())


@dataclass(frozen=True, eq=False)
class HandEye:
    mount: Array  # the optical frame's pose in the link
    residuals: Array  # for each view: how far its rays pass from the board's corners, as an RMS in metres
    square_scale: float  # the true size, as a multiple of the stated one
    focal_scale: float  # the same
    lens_is_wrong: bool  # its focal length or its centre, beyond doubt and by enough to misplace fruit
    place_error: float  # standard errors, from leaving out each view in turn
    turn_error: float


def solve(views: Sequence[BoardSighting]) -> HandEye:
    if len(views) < _MIN_VIEWS:
        raise InputError(f"the board was found in {len(views)} views, and at least {_MIN_VIEWS} are needed")
    turns = Rotation.from_matrix([views[0].link[:3, :3].T @ view.link[:3, :3] for view in views]).as_rotvec()
    _, second_spread, _ = np.linalg.svd(turns - turns.mean(axis=0), compute_uv=False) / np.sqrt(len(views))
    if second_spread < _MIN_TURN_RAD:
        raise InputError(
            "the wrist must be turned about two different axes between the views, by 15° or more; "
            "if the poses are a UR's, add the line 'angles: rotation_vector'"
        )
    mount, board = _first_guess(views)

    def misses(unknowns: Array, view: BoardSighting) -> tuple[Array, Array]:
        """Of each corner from its ray, at a depth of 1; and the corner's depth."""
        to_camera = invert(view.link @ mount @ _pose(unknowns[_MOUNT])) @ board @ _pose(unknowns[_BOARD])
        corners = apply(to_camera, view.on_board * (*np.exp(unknowns[_SQUARE]), 1))
        bent = 1 + unknowns[_RADIAL] * (view.rays**2).sum(axis=1, keepdims=True)
        rays = (view.rays * bent + unknowns[_CENTRE]) / np.exp(unknowns[_ZOOM])
        return (corners[:, :2] / corners[:, 2:] - rays) * np.exp(unknowns[_ZOOM]), corners[:, 2:]

    def fit(used: Sequence[BoardSighting], start: Array) -> Array:
        return least_squares(lambda x: np.concatenate([misses(x, view)[0].ravel() for view in used]), start).x

    best = fit(views, np.zeros(_RADIAL + 1))
    others = np.array([fit([*views[:n], *views[n + 1 :]], best) for n in range(len(views))])
    errors = np.sqrt(len(views) - 1) * others.std(axis=0)
    residuals = [np.sqrt((np.multiply(*misses(best, view)) ** 2).sum(axis=1).mean()) for view in views]
    lens = np.r_[_ZOOM, _CENTRE]
    return HandEye(
        mount=mount @ _pose(best[_MOUNT]),
        residuals=np.array(residuals),
        square_scale=float(np.exp(best[_SQUARE].mean())),
        focal_scale=float(np.exp(best[_ZOOM])),
        lens_is_wrong=bool((np.abs(best[lens]) > np.maximum(_MAX_LENS_ERROR, _SURE_SIGMAS * errors[lens])).any()),
        place_error=float(np.linalg.norm(errors[:3])),
        turn_error=float(np.linalg.norm(errors[3:6])),
    )


def _first_guess(views: Sequence[BoardSighting]) -> tuple[Array, Array]:
    """The mount, by Park's method, and the board's pose."""
    links = np.array([view.link for view in views])
    try:
        found = (cv2.solvePnP(view.on_board, view.rays, np.eye(3), np.zeros(5)) for view in views)
        boards = np.array([_pose(np.r_[place.ravel(), turn.ravel()]) for _, turn, place in found])
        rotation, place = cv2.calibrateHandEye(*_split(links), *_split(boards), method=cv2.CALIB_HAND_EYE_PARK)
        mount = np.block([[rotation, place], [0, 0, 0, 1]])
    except cv2.error:
        mount = np.full((4, 4), np.nan)
    if not np.isfinite(mount).all():
        raise InputError("no mount agrees with these views; check that each pose belongs to its image")
    return mount, links[0] @ mount @ boards[0]


def _split(poses: Array) -> tuple[list[Array], list[Array]]:
    """Rotations and places, as OpenCV takes them."""
    return list(poses[:, :3, :3].copy()), list(poses[:, :3, 3].copy())


def _pose(numbers: Array) -> Array:
    """From a place and a rotation vector."""
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = cv2.Rodrigues(numbers[3:])[0], numbers[:3]
    return pose
