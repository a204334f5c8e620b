import array
from types import SimpleNamespace

import numpy as np
import pytest
from sensor_msgs.msg import CameraInfo

from orchard.errors import InputError
from orchard.perception.survey import Cells, Survey, SurveyedFruit
from orchard.planning import Obstacles
from orchard_nodes.camera_streams import DRIVERS, CameraStream, write_image
from orchard_nodes.frames import Frames
from orchard_nodes.messages import header
from orchard_nodes.survey_messages import read_survey, write_survey

INFO = CameraInfo(width=8, height=6, k=[8.0, 0, 3.5, 0, 8, 2.5, 0, 0, 1])
RED = np.full((6, 8, 3), (200, 10, 20), np.uint8)
METRES = np.where(np.arange(8) < 2, np.nan, np.full((6, 8), 1.25)).astype("<f4")
MILLIMETRES = np.nan_to_num(1000 * METRES).astype("<u2")


def stream(driver="realsense"):
    callbacks, pairs, topics = {}, [], DRIVERS[driver].under("camera")
    node = SimpleNamespace(listen=lambda kind, topic, callback, qos: callbacks.update({topic: callback}))
    CameraStream(node, topics, pairs.append)
    return *(callbacks[topic] for topic in topics), pairs


@pytest.mark.parametrize(
    ("driver", "colour", "depth"),
    [
        ("realsense", (RED, "rgb8"), (MILLIMETRES, "16UC1")),
        ("orbbec", (RED[..., ::-1], "bgr8"), (MILLIMETRES, "16UC1")),
        ("zed", (np.dstack([RED[..., ::-1], RED[..., 0]]), "bgra8"), (METRES, "32FC1")),
    ],
)
def test_each_drivers_encodings_give_the_same_frame(driver, colour, depth):
    on_colour, on_depth, on_info, pairs = stream(driver)
    on_info(INFO)
    on_depth(write_image(header(1.0), *depth))
    on_colour(write_image(header(1.0), *colour))
    frame = pairs[0].decode("camera")
    np.testing.assert_array_equal(frame.colour, RED)
    np.testing.assert_allclose(frame.depth, np.nan_to_num(METRES))


def test_a_colour_image_waits_for_the_nearest_depth_and_refuses_a_distant_one():
    on_colour, on_depth, on_info, pairs = stream()
    on_info(INFO)
    on_depth(write_image(header(0.97), MILLIMETRES, "16UC1"))
    on_colour(write_image(header(1.0), RED, "rgb8"))
    assert not pairs
    on_depth(nearest := write_image(header(1.012), MILLIMETRES, "16UC1"))
    assert [pair.depth for pair in pairs] == [nearest]
    on_colour(write_image(header(2.0), RED, "rgb8"))
    with pytest.raises(InputError, match=r"0\.50 s from its colour"):
        on_depth(write_image(header(2.5), MILLIMETRES, "16UC1"))


def test_colour_on_a_later_clock_than_its_depth_does_not_wait_in_silence():
    on_colour, on_depth, _, _ = stream()
    on_depth(write_image(header(1.0), MILLIMETRES, "16UC1"))
    with pytest.raises(InputError, match="on one clock"):
        for number in range(10):
            on_colour(write_image(header(38 + number / 30), RED, "rgb8"))


def survey():
    kinds = np.random.default_rng(0).integers(0, 4, (3, 4, 5)).astype(np.uint8)
    fruit = SurveyedFruit(4, np.array([0.1, 0.9, 1.0]), 0.04, True, 0.006, np.array([[0.0, 0, 1]]), 2.5)
    wire = Obstacles(capsules=[(0, 1, 1, 2, 1, 1, 0.1)])
    return Survey(Cells(np.array([-1.0, -1, 0]), 0.02, kinds), np.ones((2, 4)), [fruit], wire, 2.0, close_ups=(2.5,))


def test_a_survey_comes_through_its_message_whole():
    sent = survey()
    got = read_survey(write_survey(sent, "base_link"))
    np.testing.assert_equal(vars(got.cells), vars(sent.cells))
    np.testing.assert_equal(vars(got.fruit[0]), vars(sent.fruit[0]))
    np.testing.assert_equal((got.solids, got.trellis.capsules), (sent.solids, sent.trellis.capsules))
    assert (got.since, got.close_ups) == (2.0, (2.5,))


@pytest.mark.parametrize(
    "damage",
    [
        {"kinds": array.array("B", b"not zlib")},
        {"cells": [3, 4, 6]},
        {"cells": [3, 4, 4]},
        {"cells": [2**20] * 3},
        {"cell": 0.0},
        {"solids": [1.0, 2.0]},
        {"corner": [0.0, float("nan"), 0.0]},
    ],
)
def test_a_damaged_survey_is_refused(damage):
    message = write_survey(survey(), "base_link")
    for name, value in damage.items():
        setattr(message, name, value)
    with pytest.raises(InputError):
        read_survey(message)


def test_the_joints_at_a_stamp_lie_between_the_samples_on_each_side(ur5e):
    frames = Frames(None, ur5e)
    for stamp, first, second in ((1.0, 0.0, 3.1), (1.1, 0.2, -3.1), (1.2, 0.6, -3.0)):
        frames.add_joints(stamp, np.array([first, second]))
    found = [frames.joints_at(stamp) for stamp in (0.5, 1.05, 1.175, 1.3)]
    np.testing.assert_allclose(found, [(0, 3.1), (0.1, 3.1), (0.5, -3.025), (0.6, -3.0)])
