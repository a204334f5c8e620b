"""orchard calibrate"""

import math
from argparse import Namespace
from pathlib import Path

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from orchard.cli.outputs import refuse_to_overwrite
from orchard.cli.result import Result
from orchard.errors import InputError
from orchard.files.access import naming
from orchard.geometry import invert
from orchard.io.camera_file import read_camera
from orchard.io.images.files import read_frame
from orchard.io.views_file import read_board_views
from orchard.perception import hand_eye
from orchard.perception.board import board_picture, find_corners
from orchard.perception.camera import OPTICAL

_GOOD_ENOUGH_M, _GOOD_ENOUGH_DEG = 0.005, 0.5  # the error in a mount that the robot allows for by default
_MISMEASURED = 0.1  # more than a ruler or a printer explains


def run(options: Namespace) -> Result:
    if bool(options.views) == bool(options.draw_board):
        raise InputError("give either a file of views, or --draw-board")
    return _draw(Path(options.draw_board)) if options.draw_board else _calibrate(options)


def _draw(path: Path) -> Result:
    with naming(path):
        if path.suffix.lower() != ".png" or path.exists():
            raise InputError("the board needs the name of a new PNG file")
        path.write_bytes(cv2.imencode(".png", board_picture())[1].tobytes())
    line = f"Print {path}, stick it on something flat, and measure its squares."
    return Result({"board": str(path)}, [line], lambda report: _report(report, [line], []))


def _calibrate(options: Namespace) -> Result:
    square, views = read_board_views(options.views)
    refuse_to_overwrite(options, [path for view in views for path in (view.colour, view.camera)])
    found = []
    for view in views:
        camera = read_camera(view.camera)
        if corners := find_corners(read_frame(view.colour, None, camera).colour):
            found.append((view, hand_eye.BoardSighting.of(view.pose, corners, camera, square)))
    with naming(options.views):
        fit = hand_eye.solve([sighting for _, sighting in found])

    mount = fit.mount @ invert(OPTICAL)
    turn = Rotation.from_matrix(mount[:3, :3]).as_euler("xyz", degrees=True)
    numbers = [*mount[:3, 3].round(5).tolist(), *turn.round(3).tolist()]
    residuals = {view: float(residual) for (view, _), residual in zip(found, fit.residuals, strict=True)}
    residual = math.sqrt(np.mean(fit.residuals**2))
    worst = max(residuals, key=lambda view: residuals[view]).colour.name
    objection = _objection(fit, residual, worst)
    document = {
        "mount": numbers,
        "residual_m": residual,
        "place_error_m": fit.place_error,
        "turn_error_deg": math.degrees(fit.turn_error),
        "square_m": square * fit.square_scale,
        "focal_scale": fit.focal_scale,
        "views": [{"name": str(view.colour), "residual_m": residuals.get(view)} for view in views],
    }
    lines = [
        f"The board was found in {len(found)} of {len(views)} views, which agree to {1000 * residual:.1f} mm RMS.",
        f"By the arm's poses, its squares measure {1000 * square * fit.square_scale:.1f} mm.",
        f"The mount is known to {1000 * fit.place_error:.1f} mm and {math.degrees(fit.turn_error):.2f}°.",
        f"wrist_mount: {numbers}",
    ]
    if objection:
        lines.append(f"That is too poor to use. {objection}")
    rows = [[view.colour.name, f"{1000 * residuals[view]:.1f}" if view in residuals else "no board"] for view in views]
    return Result(document, lines, lambda path: _report(path, lines, rows), not objection)


def _objection(fit: hand_eye.HandEye, residual: float, worst: str) -> str:
    if residual >= _GOOD_ENOUGH_M:
        return f"Check the poses, beginning with that of {worst}."
    if fit.place_error >= _GOOD_ENOUGH_M or math.degrees(fit.turn_error) >= _GOOD_ENOUGH_DEG:
        return f"Add views from other distances and tilts, and check the pose of {worst}."
    if abs(fit.square_scale - 1) > _MISMEASURED:
        return "Check square_m, and that the poses are in metres."
    if fit.lens_is_wrong:
        return (
            f"The views give the camera another centre or focal length ({fit.focal_scale:.3f} times its own) "
            "than its calibration does, so fruit would be misplaced. Calibrate the camera again."
        )
    return ""


def _report(path: str, lines: list[str], rows: list[list[str]]) -> None:
    from orchard.report.page import Section, write_report

    section = Section("Views", " ".join(lines), columns=("image", "residual (mm)"), rows=rows)
    write_report(path, "The wrist camera's mount", {}, [section])
