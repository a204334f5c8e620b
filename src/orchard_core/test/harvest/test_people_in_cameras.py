"""People in the cameras' view: where they are, when they are looked for, and what the robot does about them."""

import math
from concurrent.futures import Future
from types import SimpleNamespace

import numpy as np
import pytest
from benchmarks.leafy_trees import in_leaf, looking_at, write_views

from orchard.api import harvest_views, read_views
from orchard.arm import builtin_arm
from orchard.geometry import Pose2, distance_to_segments, transform
from orchard.harvest.running.people import PeopleWatch
from orchard.harvest.running.surveys import Surveys
from orchard.harvest.scene import PERSON
from orchard.harvest.settings import HarvestSettings, LookingSettings
from orchard.perception.annotated import LEGEND, annotated
from orchard.perception.bodies import beside_the_robot, bodies
from orchard.perception.camera import OPTICAL, Camera, Frame
from orchard.perception.network import Found
from orchard.perception.people_memory import People, PeopleMemory
from orchard.perception.perceiver import Glimpse
from orchard.perception.survey import Cells, Survey
from orchard.sim.figures import figure
from orchard.trees import Tree

ARM = builtin_arm("ur5e", vehicle=True, cameras=True)
CAMERA = Camera(320, 200, 165.0, 165.0, 159.5, 99.5)
BOX, NOBODY, NO_SPHERES = np.array([(130, 30, 190, 170, 0.9)]), np.empty((0, 5)), np.empty((0, 4))
FRUIT = np.array([(165, 85, 195, 115, 0.8)])
NOTHING_HIDDEN = np.zeros((200, 320), bool)
SKIN, STEEL = (220, 160, 140), (150, 150, 160)


def frame_of(metres, leaves_at=0.0):
    """Someone at that depth, to the robot's left. Leaves may hang before them."""
    colour, depth = np.full((200, 320, 3), 230, np.uint8), np.zeros((200, 320), np.float32)
    colour[30:171, 130:191], depth[30:171, 130:191] = SKIN, metres
    for top in range(30, 170, 30) if leaves_at else ():
        colour[top : top + 14, 150:170], depth[top : top + 14, 150:170] = (50, 120, 40), leaves_at
    return Frame("left", colour, depth, CAMERA, transform((0.15, 0, 1), (0, 0, math.pi / 2)) @ OPTICAL)


class Painted:
    """A detector that takes whatever has one of these colours for a person, and otherwise finds a fruit."""

    def __init__(self, *colours):
        self.colours, self.close_looks = colours, 0

    def detect(self, image, closely=False):
        self.close_looks += closely
        rows, columns = np.nonzero(np.any([(image == colour).all(axis=2) for colour in self.colours], axis=0))
        if len(rows):
            return Found(NOBODY, np.array([(columns.min(), rows.min(), columns.max(), rows.max(), 0.9)]))
        return Found(FRUIT, NOBODY)


@pytest.mark.parametrize(
    ("metres", "leaves_at", "nearest"), [(1.5, 0, 1.5), (2.6, 0, 2.6), (2.6, 1.0, 2.6), (0, 0, 0), (0, 1.0, 0)]
)
def test_someone_is_as_far_as_their_own_depth_says_and_without_any_they_are_near(metres, leaves_at, nearest):
    watch = PeopleWatch(ARM)
    watch.on_people(0, People(bodies(frame_of(metres, leaves_at), BOX, NOTHING_HIDDEN), ""))
    assert nearest - 0.2 <= watch.distance <= nearest + 0.1


@pytest.mark.parametrize("someone", [True, False])
def test_the_robots_own_arm_is_nobody_but_someone_behind_it_is(someone):
    colour, hidden = frame_of(1.5).colour, NOTHING_HIDDEN.copy()
    if not someone:
        colour[:] = 230
    colour[90:110, :170], hidden[88:112, :172] = STEEL, True
    fruit, people = beside_the_robot(Painted(SKIN, STEEL), colour, hidden)
    assert (fruit.tolist(), people.tolist()) == (([], BOX.tolist()) if someone else (FRUIT.tolist(), []))


def test_people_are_drawn():
    assert tuple(annotated(Glimpse(frame_of(1.5), [], people=BOX), 0.5)[100, 130]) == LEGEND["person"]


def watch_for(memory, seconds, frame, start=0.0):
    """With a quick look that finds nobody."""
    for stamp in np.arange(start, start + seconds, 0.1):
        for name in ("wrist", "left"):
            if memory.wants(name, stamp):
                memory.add(name, stamp, Pose2(), NO_SPHERES)
                memory.look_closely(name, stamp, Pose2(), frame, NOTHING_HIDDEN)
        people = memory.people(stamp, Pose2())
    return people


def test_the_second_look_is_taken_once_a_stop_and_again_only_until_someone_has_gone():
    detector, empty = Painted(SKIN), Frame("left", np.zeros((200, 320, 3), np.uint8), frame_of(0).depth, CAMERA)
    memory = PeopleMemory(detector, "wrist", ["left"], 6, None)
    assert "not yet" in memory.people(0, Pose2()).problem
    assert (watch_for(memory, 10, empty).problem, detector.close_looks) == ("", 1)
    memory.leave_stop()
    assert len(watch_for(memory, 10, frame_of(1.5), start=10).spheres)
    assert not len(watch_for(memory, 4, empty, start=20).spheres)
    looks = detector.close_looks
    assert (watch_for(memory, 10, empty, start=24).problem, detector.close_looks) == ("", looks)
    assert memory.people(40, Pose2()).problem == "no recent look for people by wrist"


def test_the_arm_waits_for_a_second_look_that_is_under_way():
    waiting, watch = [], PeopleWatch(ARM)
    worker = SimpleNamespace(submit=lambda work: waiting.append((Future(), work)) or waiting[-1][0])
    memory = PeopleMemory(Painted(SKIN), "wrist", ["left"], 6, worker)
    watch.on_people(5, watch_for(memory, 5, frame_of(1.5)))
    assert watch.fault(5) == "the cameras have not yet looked for people at this stop"
    ((future, work),) = waiting
    future.set_result(work())
    assert "not yet" in memory.people(5, Pose2()).problem  # the quick looks gave way to it, so they are stale
    watch.on_people(6, watch_for(memory, 1, frame_of(1.5), start=5))
    assert (watch.fault(6), watch.nearest[1]) == ("", "cameras")
    assert watch.distance < 1.5
    assert watch.fault(9).startswith("no recent look for people")


def test_someone_who_was_seen_on_the_way_in_is_carried_to_the_stop():
    memory = PeopleMemory(Painted(SKIN), "wrist", ["left"], 6, None)
    memory.add("left", 0, Pose2(), np.array([(1.05, 1.05, 1.05, 0.1)]))
    np.testing.assert_allclose(memory.people(2, Pose2(0.8)).spheres[:, :3], [(0.25, 1.05, 1.05)])


def test_someone_is_solid_with_a_margin_until_they_have_gone():
    surveys = Surveys(ARM, HarvestSettings(), LookingSettings())
    surveys.on_base(0, True)
    surveys.on_survey(Survey(Cells(np.zeros(3), 0.1, np.ones((1, 1, 1), np.uint8)), NO_SPHERES, []))
    beside_the_tool = ARM.pose(ARM.home)[:3, 3] + (-0.3, 0, 0)
    for spheres, blocked in ((np.array([(*beside_the_tool, 0.05)]), True), (NO_SPHERES, False)):
        surveys.on_people(People(spheres, ""))
        assert (PERSON in str(surveys.scene().checker(ARM, 0, 0.005).explain(ARM.home))) == blocked


def test_offline_no_fruit_is_taken_next_to_someone_and_the_rest_is(ur5e, tmp_path):
    random, base = np.random.default_rng(0), (0, 0, 0.8, 0)
    twigs = np.array([(0.98, -0.8, z, 0.98, 0.1, z, 0.006) for z in np.arange(0.8, 1.55, 0.12)])
    hedge = Tree(twigs, np.array([(0.85, -0.45, 1.1, 0.04), (0.85, 0.15, 1.2, 0.04)]), np.ones(2, bool))
    someone = figure(random, (1.05, 0.5, 0), math.pi, 1.6)
    pose = looking_at(np.array([-0.4, 0, 1.2]), np.array([0.9, 0, 1.2]))
    clear = [[-0.2, 0, 1.2, 0, 0, 0, 1, 0.8, 1.5, 1.2]]
    views = write_views(tmp_path, [*in_leaf(hedge, 120, random), *someone.surfaces], [pose], clear, random)
    plan, tracks = harvest_views(ur5e, read_views(views), base, HarvestSettings(most_uncertainty_m=0.03))
    picked = [track.centre for track, outcome in zip(tracks, plan.outcomes, strict=True) if outcome.status == "picked"]
    np.testing.assert_allclose(picked, hedge.fruit[:1, :3], atol=0.02)
    assert any(PERSON in outcome.reason for outcome in plan.outcomes)
    spheres = np.vstack([ur5e.placed_spheres(state) for leg in plan.legs for state in leg.trajectory.positions])
    gaps = distance_to_segments(spheres[:, None, :3] + base[:3], someone.capsules[:, :3], someone.capsules[:, 3:6])
    assert (gaps - spheres[:, 3:] - someone.capsules[:, 6]).min() > 0.25
