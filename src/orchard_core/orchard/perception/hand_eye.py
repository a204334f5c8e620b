"""Finds where a camera sits on the wrist, from its views of a board that stays put. OpenCV does the solving."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from orchard.errors import InputError
from orchard.geometry import Array, apply, invert
from orchard.perception.camera import Camera

SQUARES = 7, 5  # across and down
_MARKER_SHARE = 0.72
_LEAST_CORNERS, _LEAST_VIEWS = 10, 5
_LEAST_TURN_RAD = 0.1  # about a second axis; without that, the camera's place along the first is not found
_SQUARE_PX = 300


@dataclass(frozen=True, eq=False)
class HandEye:
    mount: Array  # the optical frame's pose in the link
    residuals: Array  # for each view: how far it puts the board's corners from where all of them do, as an RMS
    place_error: float  # standard errors, from leaving out each view in turn
    turn_error: float


def board_picture() -> Array:
    """To be printed, and stuck on something flat."""
    across, down = (_SQUARE_PX * count + _SQUARE_PX for count in SQUARES)
    return _board(1.0).generateImage((across, down), marginSize=_SQUARE_PX // 2)


def find_board(colour: Array, camera: Camera, square: float) -> Array | None:
    """The board's pose in the optical frame, or None if too little of it shows."""
    board = _board(square)
    corners, numbers, _, _ = cv2.aruco.CharucoDetector(board).detectBoard(cv2.cvtColor(colour, cv2.COLOR_RGB2GRAY))
    if numbers is None or len(numbers) < _LEAST_CORNERS:
        return None
    on_board, rays = board.getChessboardCorners()[numbers.ravel()], camera.rays_through(corners.reshape(-1, 2))
    found, turn, place = cv2.solvePnP(on_board.astype(float), rays[:, :2].copy(), np.eye(3), np.zeros(5))
    return _pose(cv2.Rodrigues(turn)[0], place) if found else None


def solve(links: Array, boards: Array, square: float) -> HandEye:
    """For each view, `links` has the pose of the link that carries the camera, and `boards` that from `find_board`."""
    if len(links) < _LEAST_VIEWS:
        raise InputError(f"the board was found in {len(links)} views, and at least {_LEAST_VIEWS} are needed")
    turns = np.array([cv2.Rodrigues(links[0, :3, :3].T @ pose[:3, :3])[0].ravel() for pose in links])
    _, second_spread, _ = np.linalg.svd(turns - turns.mean(axis=0), compute_uv=False) / np.sqrt(len(links))
    if second_spread < _LEAST_TURN_RAD:
        raise InputError("the wrist must be turned about two different axes between the views, by 15° or more")
    mount = _mount(links, boards)
    corners = _board(square).getChessboardCorners()
    placed = np.array([apply(link @ mount @ board, corners) for link, board in zip(links, boards, strict=True)])
    residuals = np.sqrt(((placed - placed.mean(axis=0)) ** 2).sum(axis=2).mean(axis=1))

    others = [invert(mount) @ _mount(np.delete(links, n, 0), np.delete(boards, n, 0)) for n in range(len(links))]
    changes = np.array([np.r_[each[:3, 3], cv2.Rodrigues(each[:3, :3])[0].ravel()] for each in others])
    errors = np.sqrt(len(links) - 1) * changes.std(axis=0)
    return HandEye(mount, residuals, float(np.linalg.norm(errors[:3])), float(np.linalg.norm(errors[3:])))


def _mount(links: Array, boards: Array) -> Array:
    try:
        mount = _pose(*cv2.calibrateHandEye(*_split(links), *_split(boards), method=cv2.CALIB_HAND_EYE_PARK))
    except cv2.error:
        mount = np.full((4, 4), np.nan)
    if not np.isfinite(mount).all():
        raise InputError("no mount agrees with these views; check that each pose belongs to its image")
    return mount


def _split(poses: Array) -> tuple[list[Array], list[Array]]:
    """Rotations and places, as OpenCV takes them."""
    return list(poses[:, :3, :3].copy()), list(poses[:, :3, 3].copy())


def _board(square: float) -> Any:
    if not hasattr(cv2.aruco, "CharucoDetector"):
        raise InputError(f"calibration needs OpenCV 4.7 or later, and this is {cv2.__version__}")
    markers = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50)
    return cv2.aruco.CharucoBoard(SQUARES, square, _MARKER_SHARE * square, markers)


def _pose(rotation: Array, place: Array) -> Array:
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = rotation, place.ravel()
    return pose
