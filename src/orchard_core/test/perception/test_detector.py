"""The shipped detector."""

import json
import os
import subprocess
import sys

import cv2
import numpy as np
import pytest
from benchmarks.views import WHITE_BALLS

from orchard import meshes
from orchard.api import see
from orchard.perception.boxes import overlaps
from orchard.perception.camera import OPTICAL, Camera
from orchard.perception.network import SHIPPED
from orchard.sim import scenery
from orchard.sim.camera import Light, Renderer


def boxes_in(image, **options):
    return np.reshape([fruit.box for fruit in see(image, **options)], (-1, 4))


@pytest.fixture(scope="module")
def sprig():
    """A square picture of a fruit before leaves, with its box as shares of the side."""
    random, twigs = np.random.default_rng(0), np.array([[1.15, -0.2, z, 1.15, 0.2, z, 0.004] for z in (-0.08, 0, 0.08)])
    fruit = scenery.fruit(np.array([[1, 0, 0, 0.04]]), np.array([scenery.RIPE_RED]), random)
    renderer = Renderer([fruit, scenery.wood(twigs), scenery.leaves_on(twigs, 150, random)])
    return renderer.picture(Camera(600, 600, 2500.0, 2500.0, 299.5, 299.5), OPTICAL, Light()).colour, np.array(
        [1, 1, 2, 2]
    ) / 3


@pytest.mark.parametrize("pixels", [15, 30, 60, 110, 150, 190, 300, 500, 900])
def test_a_ripe_fruit_is_found_once_at_any_size(sprig, pixels):
    picture, box = sprig
    seen = see(cv2.resize(picture, (3 * pixels,) * 2, interpolation=cv2.INTER_AREA))
    (found,) = (fruit.box for fruit in seen if fruit.ripeness > 0.5)
    assert overlaps(found[None], 3 * pixels * box[None]) > 0.55


@pytest.mark.parametrize("side", [64, 200, 480, 1500])
def test_a_fruit_that_fills_the_frame_is_found(sprig, side):
    (found,) = boxes_in(cv2.resize(sprig[0][195:405, 195:405], (side, side), interpolation=cv2.INTER_AREA))
    assert overlaps(found[None], np.array([[0, 0, side, side]])) > 0.7


def test_each_fruit_of_a_long_image_is_found_once_whichever_tiles_it_falls_in(sprig):
    found = boxes_in(np.tile(cv2.resize(sprig[0], (111, 111), interpolation=cv2.INTER_AREA), (1, 40, 1)))
    assert sorted(found[:, [0, 2]].mean(axis=1)) == pytest.approx(111 * (np.arange(40) + 0.5), abs=5)


@pytest.mark.parametrize("shape", [(1, 1), (1, 700), (333, 17), (480, 848)])
@pytest.mark.parametrize("level", [0, 255])
def test_a_blank_image_of_any_shape_has_no_fruit(shape, level):
    assert see(np.full(shape, level, np.uint8)) == []


def test_a_white_ball_among_leaves_is_no_fruit():
    random, twigs = np.random.default_rng(1), np.array([[1.1, -0.3, z, 1.1, 0.3, z, 0.004] for z in (-0.1, 0, 0.1)])
    balls = scenery.painted(meshes.balls(np.array([[1, -0.1, 0, 0.03], [1, 0.1, 0, 0.06]]), 12), (0.95, 0.95, 0.95))
    renderer = Renderer([balls, scenery.leaves_on(twigs, 150, random)])
    found = boxes_in(renderer.picture(Camera(400, 300, 600.0, 600.0, 199.5, 149.5), OPTICAL, Light()).colour)
    assert (overlaps(found, np.array([[242, 132, 278, 168], [104, 114, 176, 186]])) < 0.2).all()


@pytest.mark.parametrize("name", WHITE_BALLS)
def test_the_real_apples_are_found_and_placed_and_the_white_balls_are_not(data, orchard, name):
    colour, labels = data / "rgbd" / name, np.array(json.loads((data / "rgbd/labels.json").read_text())[name])
    depth = colour.with_name(f"{colour.stem}_depth.png")
    (frame,) = orchard("see", colour, "--depth", depth, "--camera", data / "rgbd/camera.yaml")["frames"]
    boxes = np.array([fruit["box"] for fruit in frame["fruit"]])
    fits = overlaps(labels, boxes)
    assert (fits.max(axis=1) >= 0.5).mean() >= 0.9
    assert not any(((boxes[:, :2] < ball) & (boxes[:, 2:] > ball)).all(axis=1).any() for ball in WHITE_BALLS[name])
    apples = [frame["fruit"][best] for best in fits.argmax(axis=1)]
    assert all(0.9 < apple["centre"][2] < 2 and apple["ripeness"] > 0.5 for apple in apples)
    assert np.median([2000 * apple["radius"] for apple in apples] - labels[:, 4]) == pytest.approx(0, abs=10)


def test_the_model_is_small_and_runs_without_torch_or_telemetry():
    assert SHIPPED.stat().st_size <= 10_000_000
    program = (
        "import os, sys, numpy, orchard.api; assert 'onnxruntime' not in sys.modules; "
        "orchard.api.see(numpy.zeros((32, 32), 'u1')); "
        "print('torch' in sys.modules, os.environ['ORT_DISABLE_TELEMETRY'])"
    )
    environment = {name: value for name, value in os.environ.items() if name != "ORT_DISABLE_TELEMETRY"}
    assert subprocess.check_output([sys.executable, "-c", program], text=True, env=environment).split() == [
        "False",
        "1",
    ]
