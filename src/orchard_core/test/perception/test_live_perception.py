import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchard.arm import builtin_arm
from orchard.geometry import Pose2, apply, distance_to_segments, invert
from orchard.harvest.running.sightings import SceneBuilder, Sighting
from orchard.harvest.running.surveys import Surveys
from orchard.harvest.settings import HarvestSettings, LookingSettings
from orchard.perception.camera_watch import CameraWatch
from orchard.perception.corridor import Corridor
from orchard.perception.fruit_memory import FruitMemory
from orchard.perception.own_view import robot_pixels
from orchard.perception.space import Space
from orchard.perception.survey import Cells, Survey
from orchard.perception.trellis import along_the_trunks, round_the_wires, wires_beside
from orchard.sim.rig import cameras_of

ARM = builtin_arm("ur5e", vehicle=True, cameras=True)
CAMERAS = cameras_of(ARM)
LIDAR = np.array([0.7, 0, 0.74])
WALLS = np.array([(x, y, z) for x in np.arange(-2, 12, 0.1) for y in (-0.8, 1.0) for z in np.arange(0.3, 2.4, 0.1)])


def driven(metres, points=WALLS, lateral=0.1, heading=0.05):
    corridor = Corridor()
    for x in np.arange(0, metres + 0.01, 0.1):
        robot = Pose2(x, lateral, heading)
        corridor.add_scan(robot, np.column_stack([robot.step_to(Pose2()).place(points[:, :2]), points[:, 2]]), LIDAR)
    return lambda x, y, z: bool(corridor.holds(Pose2(metres), np.array([x]), np.array([y]), np.array([z])).item())


def test_the_corridor_ends_short_of_the_leaves_on_each_side():
    holds = driven(6)
    assert [holds(0, y, 1.2) for y in (-1.1, -0.75, -0.6, 0, 0.8, 0.95, 1.1)] == [0, 0, 1, 1, 1, 0, 0]


def test_the_corridor_is_only_as_high_as_the_lidars_fan_has_reached():
    assert [driven(metres)(0, 0, 1.7) for metres in (0.1, 3, 7)] == [False, False, True]
    assert not driven(7)(0, 0, 2.2)


def test_a_twig_closes_the_corridor_from_itself_outwards():
    holds = driven(6, np.vstack([WALLS, (6, 0.4, 1.25)]))
    assert [holds(0, y, 1.25) for y in (0.1, 0.4, 0.7)] == [True, False, False]
    assert holds(-1, 0.7, 1.25)


def test_a_shoot_that_the_robot_drove_through_is_remembered():
    corridor, at = Corridor(), lambda *place: map(np.atleast_1d, place)
    for x in (0, 0.1):
        corridor.add_scan(Pose2(x), np.vstack([WALLS, (3, 0.1, 1.25)]) - (x, 0, 0), LIDAR)
    assert corridor.met_something(Pose2(3), *at(0, 0.1, 1.25)).item()
    assert not corridor.met_something(Pose2(3), *at(0, -0.2, 1.25)).item()


def test_a_blind_lidar_clears_nothing():
    assert not driven(6, WALLS[:10])(0, 0, 0.8)


@given(seed=st.integers(0, 2**32), name=st.sampled_from(list(CAMERAS)))
def test_every_point_of_the_arm_that_is_in_view_is_masked(seed, name):
    random, camera = np.random.default_rng(seed), CAMERAS[name]
    state = random.uniform(ARM.lower, ARM.upper)
    pose, spheres = ARM.pose(state, f"{name}_optical"), ARM.placed_spheres(state)
    outwards = random.normal(size=(20, len(spheres), 3))
    surface = spheres[:, :3] + spheres[:, 3:] * outwards / np.linalg.norm(outwards, axis=2, keepdims=True)
    points = apply(invert(pose), surface.reshape(-1, 3))
    points = points[points[:, 2] > 0.12]
    pixels = np.rint((points @ camera.matrix.T)[:, :2] / points[:, 2:]).astype(int)
    columns, rows = pixels[((pixels >= 0) & (pixels < (camera.width, camera.height))).all(axis=1)].T
    assert robot_pixels(ARM, state, camera, pose)[rows, columns].all()


@pytest.mark.parametrize("name", list(CAMERAS))
def test_the_stowed_robot_hides_little_of_the_rows(name):
    state = ARM.home + (np.pi / 2, 0, -0.8, -0.8, 0, 0) * np.array(name == "wrist_camera")
    assert robot_pixels(ARM, state, CAMERAS[name], ARM.pose(state, f"{name}_optical")).mean() < 0.15


def test_a_fruit_keeps_its_id_as_the_robot_drives_and_is_forgotten_far_behind():
    memory = FruitMemory(7)
    assert memory.note(Pose2(), np.array([(1, 1, 1, 0.04, 1), (1, 1, 1.08, 0.04, 0)])) == [7, 8]
    assert memory.note(Pose2(0.5), np.array([(0.53, 1, 1.08, 0.04, 0), (0.53, 1, 1, 0.04, 1)])) == [8, 7]
    np.testing.assert_allclose(memory.around(Pose2(1))[0].centre, (0.03, 1, 1))
    memory.note(Pose2(5), np.empty((0, 5)))
    assert not memory.around(Pose2(5))


def test_wires_follow_the_rows_and_not_the_robot():
    ends = wires_beside(Pose2(7, 0.2, 0.1), 3, (1.0,), 0.1).capsules[:, :6].reshape(-1, 3)
    np.testing.assert_allclose(Pose2(0, 0.2, 0.1).place(ends[:, :2])[:, 1], (-1.5, -1.5, 1.5, 1.5))


def test_round_a_wire_no_space_is_free_and_only_its_likeliest_place_is_solid():
    kinds = np.full((20, 150, 80), Space.FREE, np.uint8)
    kinds[10, 136, 50] = Space.SOLID
    cells = Cells(np.array([-0.2, -1.5, 0]), 0.02, kinds)
    wires = wires_beside(Pose2(0, 0.05, 0.1), 2.5, (1.0,), 0.1)
    doubted, cores = round_the_wires(cells, wires)
    places = np.random.default_rng(0).uniform((-0.2, -1.5, 0.7), (0.2, 1.5, 1.3), (20_000, 3))
    gaps = distance_to_segments(places[:, None], wires.capsules[:, :3], wires.capsules[:, 3:6]).min(axis=1)
    assert (doubted.at(places[gaps < 0.1]) != Space.FREE).all()
    assert (doubted.at(places[gaps > 0.13]) == Space.FREE).all()
    assert doubted.kinds[10, 136, 50] == Space.SOLID
    np.testing.assert_array_equal(cores.capsules[:, :6], wires.capsules[:, :6])
    assert (cores.capsules[:, 6] < 0.01).all()


def test_without_their_heights_wires_may_be_anywhere_along_the_trunks():
    cells, robot = (
        Cells(np.array([-0.2, -1.5, 0]), 0.02, np.full((20, 150, 80), Space.FREE, np.uint8)),
        Pose2(7, 0.05, 0.1),
    )
    places = np.random.default_rng(0).uniform((-0.2, -1.5, 0), (0.2, 1.5, 1.6), (5000, 3))
    gaps, kinds = (
        np.abs(np.abs(robot.place(places[:, :2])[:, 1]) - 1.25),
        along_the_trunks(cells, robot, 2.5, 0.1).at(places),
    )
    assert (set(kinds[gaps < 0.1]), set(kinds[gaps > 0.13])) == ({Space.UNKNOWN}, {Space.FREE})


def test_a_survey_holds_only_for_the_stop_at_which_it_was_made():
    def survey(since):
        return Survey(Cells(np.zeros(3), 0.1, np.ones((1, 1, 1), np.uint8)), np.empty((0, 4)), [], since=since)

    surveys = Surveys(ARM, HarvestSettings(), LookingSettings())
    surveys.on_survey(older := survey(2))
    for stamp, still in (10, False), (10.5, True):  # this node has only just started
        surveys.on_base(stamp, still)
    assert surveys.survey is older
    for stamp, still in (11, False), (12, False), (13, True):
        surveys.on_base(stamp, still)
    surveys.on_survey(older)
    assert surveys.survey is None
    surveys.on_survey(survey(13))
    assert surveys.survey


def test_obstacles_that_are_given_beside_a_survey_count_and_must_keep_coming():
    surveys = Surveys(ARM, HarvestSettings(), LookingSettings())
    surveys.on_base(0, True)
    surveys.on_survey(Survey(Cells(np.zeros(3), 0.1, np.ones((1, 1, 1), np.uint8)), np.empty((0, 4)), []))
    assert not len(surveys.scene().others)
    surveys.on_cloud(1, np.array([(0.2, 0.9, 1.0)]), ARM.home)
    np.testing.assert_allclose(surveys.scene().others.spheres[:, :3], [(0.2, 0.9, 1.0)], atol=0.01)
    for now, fault in (2, False), (4, True):
        surveys.on_cameras(now, "")
        assert bool(surveys.fault(now)) == fault


def test_a_detectors_noise_is_averaged_and_a_real_move_is_not():
    builder, random, centre = (
        SceneBuilder(ARM, HarvestSettings(), LookingSettings()),
        np.random.default_rng(0),
        np.array([0, 1.0, 1]),
    )
    builder.on_base(0, True)
    errors = []
    for step in range(60):
        builder.on_fruit(0.4 * step, [Sighting(centre + random.normal(0, 0.005, 3), 0.04, True, 3)])
        errors.append(np.linalg.norm(builder.scene().fruit(3)[:3] - centre))
    assert max(errors[15:]) < 0.005
    builder.on_fruit(24, [Sighting(moved := centre + (0.04, 0, 0), 0.04, True, 3)])
    np.testing.assert_allclose(builder.scene().fruit(3)[:3], moved)


def test_a_camera_that_stays_ahead_of_the_arms_clock_is_named():
    watch = CameraWatch("wrist", [])
    watch.on_arrival("wrist", 1.0)
    problems = []
    for lead in [0.3] * 10 + [0.05]:
        watch.on_lead("wrist", lead)
        problems.append(watch.problem(1.0))
    assert ["clock" in problem for problem in problems] == [False] * 9 + [True, False]
