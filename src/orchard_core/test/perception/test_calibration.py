import json

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from orchard.cli.main import main
from orchard.geometry import invert, transform
from orchard.perception.camera import OPTICAL, Camera

CAMERA = Camera(848, 480, 610.0, 610.0, 423.5, 239.5)
MOUNT = transform((0.07, -0.01, 0.035), np.radians((170, -80, 5)))
BOARD = transform((0.8, 0.1, 1.0), (1.9, 0.2, 0.4))
SQUARE = 0.035


def record(folder, count=10, tilt=0.35, square=SQUARE, focal=1.0, angles=None, noise_m=0.0):
    assert main(["calibrate", "--draw-board", str(folder / "board.png")]) == 0
    printed, random, views = cv2.imread(str(folder / "board.png")), np.random.default_rng(1), []
    printed = cv2.resize(printed, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)  # 75 pixels a square
    on_board = np.array([[1, 0, -37], [0, 1, -37], [0, 0, 75 / SQUARE]]) * SQUARE / 75
    for number in range(count):
        seen = transform((0, 0, random.uniform(0.35, 0.5)), random.uniform(-1, 1, 3) * (tilt, tilt, 0.8))
        seen = seen @ transform((-3.5 * SQUARE, -2.5 * SQUARE, 0))
        image = cv2.warpPerspective(printed, CAMERA.matrix @ seen[:3, [0, 1, 3]] @ on_board, (848, 480), borderValue=90)
        cv2.imwrite(str(folder / f"{number}.png"), image)
        flange = BOARD @ invert(MOUNT @ OPTICAL @ seen)
        turn = Rotation.from_matrix(flange[:3, :3])
        place = flange[:3, 3] + np.random.default_rng(number).normal(0, noise_m, 3)
        pose = [*place, *(turn.as_rotvec() if angles else turn.as_euler("xyz", degrees=True))]
        views.append({"colour": f"{number}.png", "camera": "camera.yaml", "pose": pose})
    calibration = {
        "image_width": 848,
        "image_height": 480,
        "camera_matrix": (CAMERA.matrix * (focal, focal, 1)).tolist(),
    }
    (folder / "camera.yaml").write_text(json.dumps(calibration))
    document = {"version": 1, "square_m": square, "views": views} | ({"angles": angles} if angles else {})
    (folder / "views.yaml").write_text(json.dumps(document))
    return str(folder / "views.yaml")


@pytest.mark.parametrize(
    ("changes", "status"), [({}, 0), ({"square": 0.036}, 0), ({"angles": "rotation_vector"}, 0), ({"focal": 1.03}, 1)]
)
def test_it_finds_the_mount_and_its_error_is_honest(tmp_path, capsys, orchard, changes, status):
    views = record(tmp_path, **changes)
    capsys.readouterr()
    result = orchard("calibrate", views, "--report", tmp_path / "report.html", status=status)
    error = invert(MOUNT) @ transform(result["mount"][:3], np.radians(result["mount"][3:]))
    assert np.linalg.norm(error[:3, 3]) < min(0.002, 3 * result["place_error_m"])
    assert np.degrees(Rotation.from_matrix(error[:3, :3]).magnitude()) < 0.3
    assert 0 < result["residual_m"] < 0.001
    assert result["square_m"] == pytest.approx(SQUARE, abs=0.0002)
    assert result["focal_scale"] * changes.get("focal", 1) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ({"count": 4}, 2, "at least 5"),
        ({"tilt": 0.02}, 2, "two different axes"),
        ({"square": 35}, 2, "square_m"),
        ({"square": 0.045}, 1, "Check square_m"),
        ({"focal": 0.97}, 1, "Calibrate the camera again"),
        ({"noise_m": 0.002}, 1, "too poor to use"),
        ({"angles": "quaternion"}, 2, "unknown kind of angles"),
    ],
)
def test_views_that_cannot_give_a_good_mount_are_refused(tmp_path, capsys, changes, status, words):
    assert main(["calibrate", record(tmp_path, **changes)]) == status
    assert words in "".join(capsys.readouterr())


def test_the_board_replaces_no_file(tmp_path):
    (tmp_path / "mine.png").write_text("mine")
    assert main(["calibrate", "--draw-board", str(tmp_path / "mine.png")]) == 2
    assert (tmp_path / "mine.png").read_text() == "mine"
