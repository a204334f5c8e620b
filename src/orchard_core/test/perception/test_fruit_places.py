"""From boxes and depth to fruit, and from several views of it to one track."""

import cv2
import numpy as np
import pytest

from orchard.errors import InputError
from orchard.geometry import transform
from orchard.perception.camera import Camera, Frame
from orchard.perception.depth_view import DepthView
from orchard.perception.fruit import Detection, measure_fruit
from orchard.perception.settings import PerceptionSettings
from orchard.perception.tracks import FruitTracks

CAMERA = Camera(640, 480, 600.0, 600.0, 319.5, 239.5)
SETTINGS = PerceptionSettings()
RED, ORANGE, YELLOW, UNRIPE, LEAF = (190, 30, 40), (240, 140, 20), (225, 195, 60), (130, 175, 60), (55, 100, 50)


def photographed(centre, radius, skin=RED, hidden=0.0, camera=CAMERA, seed=0):
    """A ball behind a leaf that hides a share of its width, and a loose box round what shows.

    The ball's points are projected forwards, so this shares no code with the way back.
    """
    random = np.random.default_rng(seed)
    outwards = random.normal(size=(300_000, 3))
    points = centre + radius * outwards / np.linalg.norm(outwards, axis=1, keepdims=True)
    points = points[((points - centre) * points).sum(axis=1) < 0]
    project = cv2.fisheye.projectPoints if camera.fisheye else cv2.projectPoints
    lens = np.array(camera.distortion or (0.0,) * 4)
    columns, rows = (
        project(points[None], np.zeros(3), np.zeros(3), camera.matrix, lens)[0].reshape(-1, 2).T.round().astype(int)
    )
    colour, depth = np.full((480, 640, 3), LEAF, np.uint8), np.full((480, 640), centre[2] + 0.3, np.float32)
    colour[rows, columns], depth[rows, columns] = skin, points[:, 2]
    edge = round(columns.min() + hidden * np.ptp(columns))
    if hidden:
        colour[:, :edge], depth[:, :edge] = LEAF, centre[2] - radius - 0.03
    depth += random.normal(0, 0.003, depth.shape).astype(np.float32)
    box = [edge - 1, rows.min() - 1, columns.max() + 2, rows.max() + 2, 0.9]
    return Frame("", colour, depth, camera), np.array([box], float)


def measured(frame, boxes, **settings):
    return measure_fruit(frame, boxes, PerceptionSettings(**settings))[0]


@pytest.mark.parametrize("skin", [RED, UNRIPE])
@pytest.mark.parametrize("hidden", [0, 0.3, 0.55])
@pytest.mark.parametrize("seed", range(4))
def test_the_fit_is_of_the_fruit_and_not_of_the_leaf_before_it(seed, hidden, skin):
    random = np.random.default_rng(seed)
    centre, radius = random.uniform((-0.25, -0.15, 0.6), (0.25, 0.15, 1.3)), random.uniform(0.025, 0.05)
    fruit = measured(*photographed(centre, radius, skin, hidden, seed=seed))
    assert np.linalg.norm(fruit.centre - centre) < min(0.006, 3 * fruit.uncertainty)
    assert fruit.radius == pytest.approx(radius, abs=0.004)


@pytest.mark.parametrize(
    ("distortion", "fisheye"), [((-0.3, 0.1, 0.002, -0.003, 0), False), ((0.05, 0.01, 0, 0), True)]
)
def test_lens_distortion_is_undone(distortion, fisheye):
    centre = np.array([0.42, 0.28, 1])
    frame, boxes = photographed(centre, 0.04, camera=Camera(640, 480, 600.0, 600.0, 319.5, 239.5, distortion, fisheye))
    assert measured(frame, boxes).centre == pytest.approx(centre, abs=0.004)
    assert np.linalg.norm(measured(Frame("", frame.colour, frame.depth, CAMERA), boxes).centre - centre) > 0.02


def test_a_fruit_without_depth_does_not_take_that_of_its_leaf():
    frame, boxes = photographed(np.array([0, 0, 1]), 0.04, hidden=0.4)
    boxes[0, 0] -= 18
    frame.depth[frame.colour[..., 0] == RED[0]] = 0
    fruit = measured(frame, boxes)
    assert (fruit.centre, fruit.radius, fruit.uncertainty) == (None, None, None)


def test_a_far_half_hidden_fruit_is_less_certain():
    near, far = (measured(*photographed(np.array([0, 0, z]), 0.035, hidden=h)) for z, h in ((0.7, 0), (2.5, 0.6)))
    assert near.uncertainty < 0.004
    assert far.uncertainty > 2 * near.uncertainty


@pytest.mark.parametrize(
    ("skin", "ripe"), [(RED, True), (ORANGE, True), (YELLOW, True), (UNRIPE, False), ((120,) * 3, False)]
)
@pytest.mark.parametrize("with_depth", [True, False])
def test_ripeness_comes_from_the_skin_unless_the_variety_ripens_green(skin, ripe, with_depth):
    frame, boxes = photographed(np.array([0, 0, 1]), 0.04, skin, hidden=0.4)
    boxes[0, 0] -= 18
    frame = frame if with_depth else Frame("", frame.colour)
    assert (measured(frame, boxes).ripeness >= SETTINGS.least_ripeness) == ripe
    assert measured(frame, boxes, ripens_green=True).ripeness == 1


@pytest.mark.parametrize(("skin", "ripe"), [(RED, True), (ORANGE, False), (YELLOW, False), (UNRIPE, False)])
def test_a_tomato_that_another_makers_model_finds_is_ripe_only_when_red(skin, ripe):
    frame, boxes = photographed(np.array([0, 0, 1]), 0.04, skin)
    assert (measured(frame, boxes, crop="tomato").ripeness >= SETTINGS.least_ripeness) == ripe


@pytest.mark.parametrize(
    ("crop", "claims", "ripeness"),
    [("any", (0.01, 0.02), 1), ("any", (0.01, 0.9), 0.2), ("citrus", (0.9, 0.9), 1), ("tomato", (0.01, 0.02), 0.2)],
)
def test_an_orange_fruit_is_judged_by_the_network_if_it_is_among_tomatoes(crop, claims, ripeness):
    frame, (box,) = photographed(np.array([0, 0, 1]), 0.04, ORANGE)
    boxes = np.array([(*box, claim, 0.2) for claim in claims])
    assert measured(frame, boxes, crop=crop).ripeness == pytest.approx(ripeness, abs=0.01)


@pytest.mark.parametrize("scale", [0.1, 10])
def test_depth_that_gives_the_fruit_an_impossible_size_is_refused(scale):
    frame, boxes = photographed(np.array([0, 0, 1.2]), 0.04)
    with pytest.raises(InputError, match=r"mm across.*units"):
        measure_fruit(Frame("", frame.colour, frame.depth * scale, CAMERA), np.repeat(boxes, 3, axis=0), SETTINGS)


def sighting(*centre, radius=0.035, uncertainty=0.004):
    return Detection(np.zeros(4), 0.9, 1.0, np.array(centre, float), radius, uncertainty)


def test_views_of_one_fruit_merge_and_two_that_touch_stay_two():
    tracks, random = FruitTracks(SETTINGS), np.random.default_rng(0)
    for shift in np.linspace(-0.5, 0.5, 6):
        seen = [sighting(*random.normal((x - shift, 0, 1), 0.004)) for x in random.permutation([0, 0.07])]
        tracks.add(seen, transform((shift, 0, 0)))
    assert sorted(track.centre[0] for track in tracks.tracks) == pytest.approx([0, 0.07], abs=0.004)
    assert all(track.uncertainty < 0.003 and len(track.eyes) == 6 for track in tracks.tracks)


def test_two_that_touch_stay_two_when_each_view_shows_only_one():
    tracks = FruitTracks(SETTINGS)
    for x in (0, 0.07):
        tracks.add([sighting(x, 0, 1, uncertainty=0.02)], np.eye(4))
    assert len(tracks.tracks) == 2


def test_the_same_view_again_adds_no_certainty_and_no_memory():
    tracks = FruitTracks(SETTINGS)
    for _ in range(50):
        tracks.add([sighting(0, 0, 1, uncertainty=0.015)], np.eye(4))
    (track,) = tracks.tracks
    assert (track.uncertainty, len(track.eyes)) == (0.015, 1)


def test_a_very_small_fruit_is_in_doubt_until_it_is_seen_from_a_second_place():
    tracks = FruitTracks(SETTINGS)
    *usual, small = tracks.add([sighting(1, 0, 1), sighting(2, 0, 1), sighting(0, 0, 1, radius=0.014)], np.eye(4))
    assert [track.uncertainty for track in (*usual, small)] == pytest.approx([0.004, 0.004, 1.5])
    tracks.add([sighting(-0.3, 0, 1, radius=0.014)], transform((0.3, 0, 0)))
    assert small.uncertainty < 0.004


def test_two_boxes_on_one_fruit_give_one_track_and_other_sizes_give_none():
    seen = [sighting(0, 0, 1), sighting(0.008, 0, 1), sighting(1, 0, 1, radius=0.1), sighting(2, 0, 1, radius=0.005)]
    tracks = FruitTracks(SETTINGS)
    assert tracks.add([*seen, Detection(np.zeros(4), 0.9, 1)], np.eye(4)) == [tracks.tracks[0]] * 2 + [None] * 3


@pytest.mark.parametrize(("depth", "left"), [(0.6, 1), (0, 1), (1.5, 0)])
def test_a_fruit_is_forgotten_only_when_its_place_is_seen_through(depth, left):
    tracks = FruitTracks(SETTINGS)
    tracks.add([sighting(0, 0, 1)], np.eye(4))
    view = DepthView(
        np.zeros((480, 640, 3), np.uint8), np.full((480, 640), depth, np.float32), CAMERA, np.eye(4), SETTINGS
    )
    for _ in range(2):
        tracks.forget_seen_through(view)
    assert len(tracks.tracks) == left
