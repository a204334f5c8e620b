"""What a camera's messages and calibration files mean, against points that OpenCV projects."""

from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchard.api import InputError, read_camera
from orchard.io.camera_file import decode_camera_info

K = np.array([[900.0, 0, 630], [0, 910, 410], [0, 0, 1]])
P = np.array([[800.0, 0, 645, 0], [0, 800, 395, 0], [0, 0, 1, 0]])
EIGHT = [0.08, -0.1, 0.0004, -0.0003, 0.04, 0.05, -0.02, 0.01]
RAY = np.array([[0.4, -0.25, 1.0]])


def info(roi=(0, 0, 0, 0), **changes):
    region = SimpleNamespace(**dict(zip(("x_offset", "y_offset", "width", "height"), roi, strict=True)))
    fields = {"width": 1280, "height": 800, "distortion_model": "plumb_bob", "k": K.ravel(), "p": P.ravel(), "d": EIGHT}
    return SimpleNamespace(**fields | {"binning_x": 0, "binning_y": 0, "roi": region} | changes)


def pixel_of(matrix, lens=(0, 0, 0, 0)):
    return cv2.projectPoints(RAY, np.zeros(3), np.zeros(3), matrix, np.array(lens, float))[0][0]


@given(st.booleans(), st.tuples(st.integers(0, 700), st.integers(0, 100)), st.integers(1, 4), st.integers(1, 4))
def test_a_cropped_and_binned_image_raw_or_rectified(rectified, corner, across, down):
    camera = decode_camera_info(info((*corner, 576, 300), binning_x=across, binning_y=down), rectified)
    whole = pixel_of(P[:, :3].copy()) if rectified else pixel_of(K, EIGHT)
    assert (camera.width, camera.height) == (576 // across, 300 // down)
    np.testing.assert_allclose(camera.rays_through((whole - corner) / (across, down)), RAY, atol=1e-4)


def test_a_fisheyes_four_coefficients_may_be_padded():
    camera = decode_camera_info(info(distortion_model="equidistant", d=[0.05, 0.01, 0, 0, 0]))
    pixel = cv2.fisheye.projectPoints(RAY[None], np.zeros(3), np.zeros(3), K, np.array([0.05, 0.01, 0, 0]))[0][0]
    np.testing.assert_allclose(camera.rays_through(pixel), RAY, atol=1e-4)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"k": np.zeros(9), "p": np.zeros(12)}, "not been calibrated"),
        ({"p": (P + [[0, 0, 0, -40], [0] * 4, [0] * 4]).ravel()}, "second camera of a rectified stereo pair"),
        ({"p": (P + [[0, 9, 0, 0], [0] * 4, [0] * 4]).ravel()}, "skew of 9"),
        ({"roi": (1000, 0, 640, 400)}, "region of interest"),
    ],
)
def test_what_cannot_be_honoured_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        decode_camera_info(info(**changes), rectified=True)


@pytest.mark.parametrize("first_line", ["%YAML:1.0", "%YAML 1.2"])
@pytest.mark.parametrize("key", ["distortion_coefficients", "dist_coeffs"])
def test_opencvs_own_file(tmp_path, first_line, key):
    file = cv2.FileStorage(str(path := tmp_path / "camera.yml"), cv2.FILE_STORAGE_WRITE)
    for name, value in {"image_width": 1280, "image_height": 800, "camera_matrix": K, key: np.array(EIGHT)}.items():
        file.write(name, value)
    file.release()
    path.write_text(first_line + "\n" + path.read_text().partition("\n")[2])
    np.testing.assert_allclose(read_camera(path).rays_through(pixel_of(K, EIGHT)), RAY, atol=1e-4)
