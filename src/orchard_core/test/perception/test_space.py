"""The map of space, against scenes whose depth is worked out here, without the simulator."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.spatial.transform import Rotation

from orchard.errors import InputError
from orchard.geometry import apply, transform
from orchard.perception.camera import OPTICAL, Camera
from orchard.perception.cell_boxes import cell_boxes
from orchard.perception.depth_view import DepthView
from orchard.perception.leaves import leaf_pixels
from orchard.perception.settings import PerceptionSettings
from orchard.perception.space import Space, SpaceMap
from orchard.perception.survey import Cells
from orchard.perception.trellis import trellis

CAMERA = Camera(320, 240, 300.0, 300.0, 159.5, 119.5)
GREEN, BROWN, SKY = (60, 110, 50), (110, 85, 70), (215, 228, 255)
ALLEY = np.array([[0.5, 0, 0, 0, 0, 0, 1, 0.5, 0.8, 0.8]])


def new_map():
    return SpaceMap(np.array([-0.2, -1, -1]), np.array([2.2, 1, 1]), 0.02)


def wall(depth=1.5):
    return np.full((240, 320), depth, np.float32)


def show(space, depth, leafy=True, pose=OPTICAL, colour=SKY, camera=CAMERA, **settings):
    colour = np.broadcast_to(np.uint8(colour), (*depth.shape, 3)).copy()
    view = DepthView(colour, depth, camera, pose, PerceptionSettings(**settings))
    space.add_view(view, (view.depth > 0) & leafy)


def kinds_at(space, *places):
    return [Space(kind).name for kind in Cells(space.low, space.cell, space.kinds()).at(np.array(places, float))]


def test_space_is_free_before_a_surface_and_unknown_behind_it_and_out_of_view():
    space, leafy = new_map(), np.arange(320) < 160
    show(space, wall(1.51), leafy)
    places = (1, 0, 0), (1.51, 0.3, 0), (1.51, -0.3, 0), (1.7, 0, 0), (0.5, 0.6, 0), (0.1, 0, 0), (9, 0, 0)
    assert kinds_at(space, *places) == ["FREE", "FOLIAGE", "SOLID"] + ["UNKNOWN"] * 4


@pytest.mark.parametrize("seed", range(8))
def test_no_free_cell_is_hidden_or_holds_a_surface_from_any_pose(seed):
    random = np.random.default_rng(seed)
    pose = transform(random.uniform(-0.2, 0.2, 3))
    pose[:3, :3] = Rotation.random(random_state=seed).as_matrix()
    balls = np.column_stack(
        [random.uniform((-0.4, -0.3, 0.5), (0.4, 0.3, 1), (12, 3)), random.uniform(0.004, 0.06, 12)]
    )

    def first_hit(rays):
        along, length2 = rays @ balls[:, :3].T, (rays**2).sum(axis=-1, keepdims=True)
        inside = along**2 - length2 * ((balls[:, :3] ** 2).sum(axis=1) - balls[:, 3] ** 2)
        return np.where(inside > 0, (along - np.sqrt(np.abs(inside))) / length2, 1.1).min(axis=-1)

    space = SpaceMap(np.full(3, -1.5), np.full(3, 1.5), 0.02)
    show(space, first_hit(CAMERA.rays).astype(np.float32), pose=pose)
    free = space.low + 0.02 * (np.argwhere(space.kinds() == Space.FREE) + 0.5)
    pyramid = 1.1**3 * 320 * 240 / 300**2 / 3
    assert len(free) * 0.02**3 > 0.4 * pyramid
    offsets = Rotation.random(len(free), random_state=seed).apply([0.009, 0, 0])
    seen = apply(np.linalg.inv(pose), free + offsets)
    assert (seen[:, 2] < first_hit(seen / seen[:, 2:])).all()
    assert (np.abs(seen[:, :2] / seen[:, 2:]) < (160 / 300, 120 / 300)).all()


def test_a_frame_without_depth_frees_nothing_and_forgets_nothing():
    space = new_map()
    show(space, wall(0))
    assert not space.kinds().any()
    show(space, wall(1.01), leafy=False)
    before = space.kinds()
    for _ in range(3):
        show(space, wall(0))
    assert (space.kinds() == before).all()


@pytest.mark.parametrize(
    ("side", "changes", "kind"),
    [
        (60, {}, "FREE"),
        (140, {}, "UNKNOWN"),
        (60, {"envelope_deg": 0}, "UNKNOWN"),
        (60, {"leafy": False}, "UNKNOWN"),
        (60, {"colour": (20, 20, 25)}, "UNKNOWN"),
        (10, {"colour": (20, 20, 25)}, "FREE"),
    ],
)
def test_a_gap_is_free_only_in_front_of_leaves_that_are_near_it(side, changes, kind):
    space, depth = new_map(), wall()
    depth[120 - side // 2 : 120 + side // 2, 160 - side // 2 : 160 + side // 2] = 0
    show(space, depth, **changes)
    assert kinds_at(space, (1.3, 0, 0), (1.55, 0, 0)) == [kind, "UNKNOWN"]


def test_a_thing_stays_until_its_place_is_seen_to_be_empty_twice():
    space, post, place = new_map(), wall(), (1.01, 0, 0)
    post[:, 150:170] = 1.01
    show(space, post, leafy=False)
    for _ in range(3):
        show(space, wall(), pose=transform(rpy=(0, 0, 1.5)) @ OPTICAL)
        show(space, wall(0.7))
        show(space, np.where(post < 1.2, 0, post))
    show(space, wall())
    assert kinds_at(space, place) == ["SOLID"]
    show(space, wall())
    assert kinds_at(space, place) == ["FREE"]
    assert not (np.linalg.norm(space.solid_spheres()[:, :3] - place, axis=1) < 0.1).any()


def test_a_twig_one_pixel_wide_is_not_lost_when_a_large_frame_is_shrunk():
    camera, depth = Camera(960, 720, 900.0, 900.0, 479.5, 359.5), np.full((720, 960), 1.5, np.float32)
    for column in (468, 469, 470):
        space, with_twig = new_map(), depth.copy()
        with_twig[:, column] = 1.01
        show(space, with_twig, camera=camera)
        assert kinds_at(space, (1.01, (479.5 - column) / 900, 0))[0] != "FREE"


def test_a_distorted_frame_puts_a_post_where_it_stands():
    camera = Camera(320, 240, 300.0, 300.0, 159.5, 119.5, (0.4, 0, 0, 0, 0))
    x, y = np.meshgrid(np.linspace(0.44, 0.46, 30), np.linspace(-0.1, 0.1, 200))
    bend, depth, space = 1 + 0.4 * (x * x + y * y), wall(0), new_map()
    depth[np.rint(300 * y * bend + 119.5).astype(int), np.rint(300 * x * bend + 159.5).astype(int)] = 2
    show(space, depth, leafy=False, camera=camera)
    assert space.solid_spheres()[:, :3].mean(axis=0) == pytest.approx((2, -0.9, 0), abs=0.01)


def test_solid_spheres_hold_every_solid_point():
    depth, space = np.random.default_rng(0).uniform(1, 1.5, (240, 320)).astype(np.float32), new_map()
    depth[10:] = 0
    show(space, depth, leafy=False)
    points, spheres = apply(OPTICAL, (CAMERA.rays * depth[..., None])[:10].reshape(-1, 3)), space.solid_spheres()
    assert (np.linalg.norm(points[:, None] - spheres[:, :3], axis=2) <= spheres[:, 3] + 1e-6).any(axis=1).all()


def test_clear_boxes_meet_without_a_seam_and_a_turned_one_frees_only_its_inside():
    space, turn = new_map(), Rotation.from_euler("z", 0.5)
    halves = [[0.305, y, 0, 0, 0, 0, 1, 0.205, 0.205, 0.2] for y in (-0.2, 0.21)]
    space.declare_clear(np.array([*halves, [1.5, 0, 0, *turn.as_quat(), 0.4, 0.1, 0.1]]))
    assert kinds_at(space, (0.3, 0.005, 0), (0.515, 0, 0)) == ["FREE", "UNKNOWN"]
    free = space.low + 0.02 * (np.argwhere(space.kinds() == Space.FREE) + 0.5)
    local = turn.inv().apply(free[free[:, 0] > 1] - (1.5, 0, 0))
    assert (np.abs(local) <= (0.39, 0.09, 0.0901)).all()
    assert len(local) > 0.7 * 0.8 * 0.2 * 0.2 / 0.02**3


def test_what_is_seen_in_a_clear_box_is_there_and_may_hide_more():
    space, depth = new_map(), wall()
    space.declare_clear(ALLEY)
    depth[100:140, 140:180] = 0.61
    show(space, depth, leafy=False)
    assert kinds_at(space, (0.61, 0, 0), (0.68, 0, 0), (0.55, 0, 0), (0.2, 0.6, 0)) == [
        "SOLID",
        "UNKNOWN",
        "FREE",
        "FREE",
    ]


def test_lidar_frees_its_beams_and_its_returns_are_solid_until_a_camera_sees_leaves_there():
    space, origin, hit = new_map(), np.array([0, 0.01, 0.01]), np.array([[1.51, 0.01, 0.01]])
    space.add_scan(np.vstack([hit, [np.nan] * 3, origin]), origin)
    places = (1, 0.01, 0.01), hit[0], (1.7, 0.01, 0.01), (1, 0.1, 0.01)
    assert kinds_at(space, *places) == ["FREE", "SOLID", "UNKNOWN", "UNKNOWN"]
    assert space.solid_spheres()[:, :3] == pytest.approx(hit)
    show(space, wall(1.53))
    assert kinds_at(space, hit[0]) == ["FOLIAGE"]


def test_lidar_takes_back_its_own_returns_but_not_what_a_camera_saw():
    space, origin = new_map(), np.array([0, 0.01, 0.01])
    show(space, wall(1.51))
    space.add_scan(np.array([[1.01, 0.01, 0.01]]), origin)
    for _ in range(2):
        space.add_scan(np.array([[30, 0.01, 0.01]]), origin)
    assert kinds_at(space, (1.01, 0.01, 0.01), (1.51, 0.01, 0.01)) == ["FREE", "FOLIAGE"]


@given(arrays(bool, st.tuples(st.integers(1, 20), st.integers(1, 20), st.integers(1, 35))), st.booleans())
def test_boxes_hold_each_marked_cell_once_and_no_other(marked, inverted):
    marked, counts = marked ^ inverted, np.zeros(marked.shape, int)
    for first, last in zip(*cell_boxes(marked), strict=True):
        counts[tuple(map(slice, first, last))] += 1
    assert (counts == marked).all()


def test_a_solid_block_takes_few_boxes():
    assert len(cell_boxes(np.ones((32, 32, 32), bool))[0]) == 8


@pytest.mark.parametrize(
    ("colour", "rows", "columns", "is_leaf"),
    [
        (GREEN, 16, 10, True),
        (BROWN, 200, 3, False),
        (BROWN, 6, 6, False),
        (BROWN, 7, 1, True),  # a stalk
        ((150, 150, 150), 200, 4, False),
        ((250, 250, 250), 14, 14, False),
        ((250, 250, 250), 5, 5, True),  # a glint
        ((15, 15, 15), 60, 40, False),
        ((40, 70, 160), 12, 12, False),
        ((230, 220, 30), 12, 12, False),
        (GREEN, 200, 16, False),  # a painted post
    ],
)
def test_leaves_are_told_from_solid_things_by_colour_and_shape(colour, rows, columns, is_leaf):
    random = np.random.default_rng(0)
    shades, depths = (np.kron(random.uniform(*span, (20, 32)), np.ones((12, 10))) for span in ((0.6, 1.4), (1.4, 1.8)))
    image, depth = (shades[..., None] * GREEN).astype(np.uint8), depths.astype(np.float32)
    thing = np.s_[20 : 20 + rows, 150 : 150 + columns]
    image[thing], depth[thing] = colour, 1.3
    leaves = leaf_pixels(image, depth, 300, np.zeros(depth.shape, bool))
    assert leaves[thing].mean() == pytest.approx(float(is_leaf), abs=0.02)
    assert leaves[:, :100].mean() > 0.95


def test_a_twig_whose_depth_is_full_of_holes_is_still_solid():
    image, depth = np.full((240, 320, 3), GREEN, np.uint8), np.tile(np.float32([1.4, 1.4, 1.5, 1.5]), (240, 80))
    image[:, 150:152], depth[:, 150:152] = BROWN, 1.3
    depth[::4, 150:152] = 0
    assert not leaf_pixels(image, depth, 300, np.zeros(depth.shape, bool))[:, 150:152].any()


def test_a_trellis_has_its_wires_and_posts_or_else_its_whole_plane():
    wired = trellis(PerceptionSettings(trellis_ends_m=(1, -2, 1, 3), wire_heights_m=[0.8, 1.6], post_spacing_m=2))
    assert wired.capsules[:4, :2].tolist() == [[1, -2], [1, 0], [1, 2], [1, 3]]
    assert wired.capsules[4:].tolist() == [[1, -2, z, 1, 3, z, 0.02] for z in (0.8, 1.6)]
    (plane,) = trellis(PerceptionSettings(trellis_ends_m=(0, 0, 3, 4))).boxes
    assert plane[:3] + Rotation.from_quat(plane[3:7]).apply([plane[7], 0, 0]) == pytest.approx((3, 4, 0))
    for wrong in ({"wire_heights_m": [1]}, {"trellis_ends_m": [1, 2, 3]}, {"trellis_ends_m": [1, 2, 1, 2]}):
        with pytest.raises(InputError, match="trellis_ends_m"):
            PerceptionSettings(**wrong)


@pytest.mark.parametrize("colour", [BROWN, GREEN, (255, 255, 255)])
@pytest.mark.parametrize(
    ("face", "radius", "settings"),
    [(0.4, 0.05, {}), (0.59, 0.05, {}), (0.5, 0.002, {}), (1.1, 0.05, {"camera_least_range_m": 1.2})],
)
def test_a_post_or_a_twig_that_is_too_near_to_have_depth_is_not_free(colour, face, radius, settings):
    space, depth = new_map(), wall()
    depth[:, np.abs(np.arange(320) - 159.5) < 300 * radius / face] = 0
    show(space, depth, colour=colour, **settings)
    assert kinds_at(space, *((x, 0, 0) for x in np.linspace(face, face + 2 * radius, 6))) == ["UNKNOWN"] * 6
    assert kinds_at(space, (face, 0.4 * face, 0)) == ["FREE"]


@pytest.mark.parametrize(("colour", "nearest", "kinds"), [(SKY, 1.5, ["FREE"] * 2), (BROWN, 0.35, ["UNKNOWN", "FREE"])])
def test_blue_sky_is_not_too_near_and_nor_is_what_lies_beyond_the_nearest_depth(colour, nearest, kinds):
    space, depth = new_map(), wall()
    depth[:, 140:180], depth[:30, :30] = 0, nearest
    show(space, depth, colour=colour)
    assert kinds_at(space, (0.4, 0, 0), (0.55, 0, 0)) == kinds
