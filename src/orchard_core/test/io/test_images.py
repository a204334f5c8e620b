"""Photos, depth images, calibrations and views files, as users bring them."""

import json
import re

import cv2
import numpy as np
import pytest
from PIL import Image

from orchard.api import InputError, read_camera, read_views, see
from orchard.io.images.files import read_colour, read_frame

PICTURE = np.kron(
    [[[200, 0, 0], [0, 200, 0], [0, 0, 200]], [[0, 0, 0], [90, 90, 90], [250, 250, 0]]], np.ones((16, 16, 1))
)
PICTURE = PICTURE.astype(np.uint8)
MILLIMETRES = (1000 + np.arange(32 * 48).reshape(32, 48)).astype(np.uint16)
CALIBRATION = {"image_width": 48, "image_height": 32, "camera_matrix": {"data": [40, 0, 24, 0, 40, 16, 0, 0, 1]}}
VIEW = {"colour": "a.png", "depth": "d.png", "camera": "c.yaml", "pose": [1, 2, 3, 0, 0, 90]}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(PICTURE).save("a.png")
    Image.fromarray(MILLIMETRES).save("d.png")
    (tmp_path / "c.yaml").write_text(json.dumps(CALIBRATION))


@pytest.mark.parametrize(
    ("mode", "name"),
    [
        ("RGB", "x.jpg"),
        ("CMYK", "x.jpg"),
        ("L", "x.jpg"),
        ("RGBA", "x.png"),
        ("P", "x.png"),
        ("LA", "x.png"),
        ("1", "x.png"),
        ("RGB", "x.tiff"),
        ("CMYK", "x.tif"),
    ],
)
def test_every_kind_of_photo_reads_as_rgb(mode, name):
    (image := Image.fromarray(PICTURE).convert(mode)).save(name, quality=100, subsampling=0)
    assert np.abs(read_colour(name).astype(int) - image.convert("RGB")).max() <= 2


@pytest.mark.parametrize("name", ["x.webp", "x.tiff", "x.heic", "x.avif"])
def test_a_phones_photo_is_read_upright(name):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(np.rot90(PICTURE)).save(name, exif=exif.tobytes())
    assert np.abs(read_colour(name).astype(int) - PICTURE)[8::16, 8::16].max() < 15


def test_sixteen_bit_photos_and_transparency():
    cv2.imwrite("deep.png", PICTURE[..., ::-1].astype(np.uint16) * 257)
    cv2.imwrite("grey.png", PICTURE[..., 0].astype(np.uint16) * 257)
    assert (read_colour("deep.png") == PICTURE).all()
    assert (read_colour("grey.png") == PICTURE[..., :1]).all()
    alpha = np.zeros((32, 48), np.uint8)
    Image.fromarray(np.dstack([PICTURE, alpha])).save("unset.png")
    alpha[16:] = 255
    Image.fromarray(np.dstack([PICTURE, alpha])).save("half.png")
    assert (read_colour("unset.png") == PICTURE).all()
    assert (read_colour("half.png") == np.where(alpha[..., None], PICTURE, 128)).all()


@pytest.mark.parametrize(("orientation", "turns"), [(1, 0), (3, 2), (6, 1), (8, 3)])
def test_a_photo_is_turned_as_its_exif_says(orientation, turns):
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(np.rot90(PICTURE, turns)).save("x.jpg", exif=exif, quality=100, subsampling=0)
    assert np.abs(read_colour("x.jpg").astype(int) - PICTURE).max() <= 2


def test_depth_reads_the_same_in_millimetres_and_in_metres():
    metres = MILLIMETRES / np.float32(1000)
    metres[0, :4] = np.nan, np.inf, -1, 0
    whole = MILLIMETRES.copy()
    whole[0, :4] = 0, 65535, 0, 0
    Image.fromarray(whole).save("d.png")
    Image.fromarray(metres).save("d.tiff")
    np.save("d.npy", metres.astype(">f8")[..., None])
    for name in ("d.png", "d.tiff", "d.npy"):
        depth = read_frame("a.png", name, read_camera("c.yaml")).depth
        assert depth == pytest.approx(np.where(np.isfinite(metres), metres, 0).clip(0))


@pytest.mark.parametrize(
    ("depth", "name", "cause"),
    [
        (MILLIMETRES[:16, :24], "x.png", "24 x 16, but its colour image is 48 x 32"),
        (MILLIMETRES.astype(np.float32), "x.tiff", "floats must be metres"),
        (MILLIMETRES // 1000, "x.png", "whole numbers must be millimetres"),
        (MILLIMETRES * 20, "x.png", "whole numbers must be millimetres"),
        ((MILLIMETRES >> 4).astype(np.uint8), "x.png", "only a picture"),
        (PICTURE, "x.jpg", "only a picture"),
    ],
)
def test_depth_that_cannot_be_right_is_refused(refused, depth, name, cause):
    Image.fromarray(depth).save(name)
    assert re.search(f"{name}: .*{cause}", refused("see", "a.png", "--depth", name, "--camera", "c.yaml"))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"image_width": 64}, "is for 64 x 32, but the image is 48 x 32"),
        ({"image_width": "wide"}, "whole numbers of pixels"),
        ({"camera_matrix": None}, "nine numbers"),
        ({"camera_matrix": {"data": [40, 0, 0, 0, 40, 0, 24, 16, 1]}}, "nine numbers"),
        ({"camera_matrix": {"data": [0.004, 0, 24, 0, 0.004, 16, 0, 0, 1]}}, "cannot be in pixels"),
        ({"camera_matrix": {"data": [80, 0, 48, 0, 80, 32, 0, 0, 1]}}, "is not that of a 48 x 32 image"),
        ({"distortion_coefficients": {"data": [0.1, 0.2]}}, "plumb_bob takes 4 or 5 or 8"),
        ({"distortion_coefficients": [0.1], "distortion_model": "plumb_bop"}, "the nearest is 'plumb_bob'"),
    ],
)
def test_a_calibration_that_cannot_be_right_is_refused(tmp_path, refused, change, cause):
    (tmp_path / "c.yaml").write_text(json.dumps(CALIBRATION | change))
    assert cause in refused("see", "a.png", "--depth", "d.png", "--camera", "c.yaml")


def test_see_refuses_what_is_no_photo_and_keeps_its_inputs(tmp_path, refused):
    Image.fromarray(np.random.default_rng(0).integers(0, 255, (64, 64, 3), np.uint8)).save("whole.jpg")
    (tmp_path / "cut.jpg").write_bytes((tmp_path / "whole.jpg").read_bytes()[:1500])
    Image.new("1", (8000, 7000)).save("huge.png")
    Image.new("1", (20000, 20000)).save("bomb.png")
    for words, cause in (
        (["cut.jpg"], "cut.jpg: a damaged or truncated image"),
        (["c.yaml"], "c.yaml: not a JPEG, PNG"),
        (["huge.png"], "limit of 50 million pixels"),
        (["bomb.png"], "limit of 50 million pixels"),
        (["a.png", "--depth", "d.png"], "--camera"),
        (["a.png", "a.png", "--depth", "d.png", "--camera", "c.yaml"], "one --depth for each image"),
        (["a.png", "--topic", "/colour"], "only a bag has topics"),
        (["a.png", "--report", "a.png"], "would overwrite"),
    ):
        assert cause in refused("see", *words)
    with pytest.raises(InputError, match="8-bit"):
        see(PICTURE / 255)
    with pytest.raises(InputError, match="calibration"):
        see(PICTURE, MILLIMETRES)


def test_see_gives_a_frame_for_each_image_in_order_and_names_stay_text(tmp_path, orchard):
    Image.fromarray(PICTURE).save(name := "<img src=x onerror=alert(1)>.png")
    frames = orchard("see", name, *["a.png"] * 50, "--report", "seen.html")["frames"]
    assert [frame["name"] for frame in frames] == [name] + ["a.png"] * 50
    page = (tmp_path / "seen.html").read_text()
    assert "<img src=x" not in page
    assert "&lt;img src=x" in page
    assert page.count('<svg class="photo"') == 26


def test_a_view_is_found_from_its_file_and_posed_with_x_forward(tmp_path):
    (tmp_path / "stop").mkdir()
    view = VIEW | {"colour": "../a.png", "depth": str(tmp_path / "d.png"), "camera": "../c.yaml"}
    (tmp_path / "stop/views.yaml").write_text(json.dumps({"version": 1, "views": [view]}))
    frame = read_views("stop/views.yaml").views[0].read()
    assert frame.pose @ (0.1, 0.2, 1, 1) == pytest.approx((1.1, 3, 2.8, 1))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "version 2, and this release reads"),
        ({"version": None}, "no version"),
        ({"views": []}, "at least one view"),
        ({"views": "a.png"}, "must be a list"),
        ({"claer": []}, "the nearest is 'clear'"),
        ({"clear": [[0, 0, 0, 1, 1, 1]]}, "clear: boxes must be rows of 10"),
        ({"clear": [[0, 0, 1300, 0, 0, 0, 1, 850, 1500, 1300]]}, "must be in metres"),
        ({"views": [VIEW | {"color": "a.png"}]}, "view 1: unknown key 'color'; the nearest is 'colour'"),
        ({"views": [VIEW, VIEW | {"depth": "gone.png"}]}, "view 2: gone.png: No such file"),
        ({"views": [VIEW | {"pose": [0, 0, 1380, 0, 0, 0]}]}, "metres and degrees"),
        ({"views": [VIEW | {"pose": [0, 0, 1, 0, 0, 0, 1]}]}, "metres and degrees"),
        ({"views": [VIEW | {"depth": "blind.png"}]}, "blind.png: no pixel of any view has depth"),
        ({"scans": [{"points": "a.png", "pose": [0] * 6}]}, "a.png: it is a PNG image, not a PCD"),
    ],
)
def test_a_views_file_that_cannot_be_right_is_refused(tmp_path, refused, change, cause):
    Image.fromarray(0 * MILLIMETRES).save("blind.png")
    (tmp_path / "views.yaml").write_text(json.dumps({"version": 1, "views": [VIEW]} | change))
    assert cause in refused("harvest", "views.yaml", "--arm", "ur5e")


def test_harvest_keeps_a_views_images_and_tells_a_photo_and_a_tree_from_views(tmp_path, refused):
    (tmp_path / "views.yaml").write_text(json.dumps({"version": 1, "views": [VIEW]}))
    (tmp_path / "fruit.csv").write_text("x,y,z\n0.6,0,0.5\n")
    (tmp_path / "wires.yaml").write_text("trellis_ends_m: [1, -1, 1, 1]")
    assert "would overwrite" in refused("harvest", "views.yaml", "--arm", "ur5e", "--report", "d.png")
    assert "views file" in refused("harvest", "a.png", "--arm", "ur5e")
    assert "views file" in refused("harvest", "fruit.csv", "--arm", "ur5e", "--model", "x.onnx")
    assert "unknown setting" in refused("harvest", "fruit.csv", "--arm", "ur5e", "--settings", "wires.yaml")
