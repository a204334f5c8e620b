"""The ChArUco board of a calibration: its picture, and its corners in a photo. OpenCV 4.7 renamed all that is used."""

from typing import Any, NamedTuple

import cv2
import numpy as np

from orchard.geometry import Array

SQUARES = 7, 5  # across and down
_MARKER_SHARE = 0.72
_MIN_CORNERS = 10
_SQUARE_PX = 300
_aruco: Any = cv2.aruco
_IS_OLD = not hasattr(_aruco, "CharucoDetector")  # as on Ubuntu 24.04


class Corners(NamedTuple):
    on_board: Array  # (N, 3), in squares
    pixels: Array  # (N, 2)


def board_picture() -> Array:
    """To be printed, and stuck on something flat."""
    size, board = [_SQUARE_PX * (count + 1) for count in SQUARES], _board()
    return (board.draw if _IS_OLD else board.generateImage)(size, marginSize=_SQUARE_PX // 2)


def find_corners(colour: Array) -> Corners | None:
    """None if too little of the board shows."""
    grey, board = cv2.cvtColor(colour, cv2.COLOR_RGB2GRAY), _board()
    if not _IS_OLD:
        pixels, numbers, _, _ = _aruco.CharucoDetector(board).detectBoard(grey)
    elif (markers := _aruco.detectMarkers(grey, board.dictionary))[1] is None:
        return None
    else:
        _, pixels, numbers = _aruco.interpolateCornersCharuco(*markers[:2], grey, board)
    if numbers is None or len(numbers) < _MIN_CORNERS:
        return None
    on_board = board.chessboardCorners if _IS_OLD else board.getChessboardCorners()
    return Corners(np.array(on_board, float)[numbers.ravel()], pixels.reshape(-1, 2).astype(float))


def _board() -> Any:
    markers = _aruco.getPredefinedDictionary(_aruco.DICT_4X4_50)
    if _IS_OLD:
        return _aruco.CharucoBoard_create(*SQUARES, 1.0, _MARKER_SHARE, markers)
    return _aruco.CharucoBoard(SQUARES, 1.0, _MARKER_SHARE, markers)
