"""Whole picks with each tool, through cameras and with contact physics."""

from dataclasses import replace

import numpy as np
import pytest
from parked import FRUIT, Parked, Wall

from orchard.arm import builtin_arm
from orchard.errors import InputError
from orchard.geometry import apply
from orchard.harvest.end_effectors import end_effector
from orchard.harvest.end_effectors.base import Miss
from orchard.harvest.grasping.grasps import GraspFinder
from orchard.harvest.running.cycle import Request
from orchard.harvest.settings import HarvestSettings
from orchard.harvest.stalk import Stalk
from orchard.planning import CollisionChecker, Obstacles

pytestmark = pytest.mark.long


def parked(tool="cup", looking=None, **more):
    return Parked(tool=tool, looking={"most_looks": 0} | (looking or {}), **more)


def picked(run):
    return [entry.status for entry in run.journal.entries()].count("picked")


@pytest.mark.parametrize("tool", ["cup", "fingers"])
@pytest.mark.parametrize("holds_n", [29, 38])
def test_the_strongest_published_stalks_are_picked_by_default(tool, holds_n):
    run = parked(tool)
    run.with_stalk(holds_n)
    assert run.finish() == ("done", "")
    assert (run.picker.binned, run.picker.contacts, run.journal.in_bin) == ([0], 0, 1)
    assert [entry.status for entry in run.journal.entries()] == ["picked"]


def test_a_large_fruit_that_pushes_back_as_the_cup_seats_is_picked(monkeypatch):
    monkeypatch.setattr(Wall, "fruit", FRUIT * (1, 1, 1, 0.043 / 0.038))
    run = parked(fruit_sway_m=0)
    run.until(lambda: run.cycle.state == "approach")
    behind = FRUIT[0, :3] + 0.048 * run.picker.arm.pose(run.picker.positions)[:3, 2]
    run.put(np.r_[behind - (0.1, 0, 0), behind + (0.1, 0, 0), 0.0049])  # it gives way at about 1 N/mm
    pushes = run.with_stalk(10)
    run.until(lambda: run.cycle.state == "grip")
    assert max(pushes) > run.cycle.looking.touch_n
    assert (run.finish()[0], run.picker.binned, run.cycle.tally["touches"]) == ("done", [0], 0)


def test_a_twist_and_a_bend_take_less_force_than_a_pull():
    def peak(detach):
        run = parked(harvest={"detach": detach})
        pulls = run.with_stalk(20)
        assert (run.finish()[0], run.picker.binned, run.picker.contacts) == ("done", [0], 0)
        return max(pulls)

    assert max(peak("twist"), peak("bend")) < peak("pull") - 1


@pytest.mark.parametrize(
    ("stiffness", "holds_n", "mode", "count"),
    [(170, 22, "bin", 1), (170, 90, "bin", 0), (15, 90, "bin", 0), (170, 22, "continuous", 0)],
)
def test_a_stalk_that_outlasts_the_retreat_is_pulled_no_harder_than_pull_n(stiffness, holds_n, mode, count):
    run = parked(harvest={"mode": mode, "detach": "pull"}, looking={"pull_n": 25.0})
    pulls = run.with_stalk(holds_n, stiffness)
    assert run.finish()[0] == "done"
    assert 7 < max(pulls) < 28
    assert (len(run.picker.binned), run.journal.in_bin, picked(run), run.cycle.stowed) == (count, count, count, True)
    assert len(run.picker.grips) <= 2


def test_a_restart_does_not_take_a_stretched_stalk_for_no_pull():
    run = parked(looking={"pull_n": 25.0})
    pulls = run.with_stalk(90, 170)
    run.until(lambda: pulls and pulls[-1] > 9)
    run.cycle.cancel()
    run.finish()
    run.restart()
    run.until(lambda: not run.picker.gripping)
    assert (20 < max(pulls) < 28, run.picker.binned) == (True, [])


def test_fingers_that_close_on_a_limb_open_again_and_do_not_pull():
    run = parked("fingers", harvest={"grip_attempts": 1}, fruit_sway_m=0)
    run.until(lambda: run.cycle.state == "grip")
    tool = run.picker.arm.pose(run.picker.positions)
    run.picker.hanging[0] = False  # so that only the limb is between them
    run.put(np.r_[apply(tool, np.array([(0.03, 0.028, 0.015), (0.5, 0.028, 0.015)])).ravel(), 0.02])
    run.finish()
    assert [entry.reason for entry in run.journal.entries()] == [f"{Miss.SNAGGED} 1 times"]
    assert run.picker.contacts == 0
    assert 8 < max(force for _, force in run.picker.touches) < 30


def at_the_fruit(**more):
    """The cutter, as its cup is switched on. It notes the force of each closing stroke."""
    run, forces = parked("cutter", stalk_length_m=0.12, stalk_strength_n=80, **more), []
    move_blades = run.picker.move_blades
    run.picker.move_blades = lambda stroke: move_blades(stroke) or forces.extend([stroke.force_n] * (not stroke.gap_m))
    run.until(lambda: run.cycle.state == "grip")
    return run, forces


def through_the_blades(run, radius):
    """Beside the anvil, where the blade cannot push it aside."""
    mouth = run.picker.arm.pose(run.picker.positions, "blades")
    return np.r_[
        apply(mouth, np.array([(radius - 0.0195, 0.002, -0.02), (radius - 0.0195, 0.002, 0.3)])).ravel(), radius
    ]


def are_open(run):
    return run.picker.state(0).jaw > 0.038


def test_the_cutter_takes_a_fruit_that_no_pull_would_and_has_cut_before_it_retreats():
    run, forces = at_the_fruit()
    pulls = run.with_stalk(200)
    run.until(lambda: run.cycle.state == "retreat")
    assert (run.picker.hanging[0], are_open(run), forces) == (False, True, [8, 24, 48, 80, 150])
    assert (run.finish()[0], run.picker.binned, run.picker.contacts, run.picker.touches) == ("done", [0], 0, [])
    assert max(pulls) < 6


@pytest.mark.parametrize(
    ("radius", "miss", "strokes"),
    [
        (0.0015, Miss.TOO_HARD, [8, 24, 48]),
        (0.001, Miss.TOO_HARD, [8, 24, 48, 80]),
        (0.004, Miss.TOO_THICK, [8]),
        (0.008, Miss.TOO_THICK, [8]),
    ],
    ids=["a wire", "a thin wire", "a twig", "a finger"],
)
def test_the_blades_open_again_on_what_no_camera_saw(radius, miss, strokes):
    run, forces = at_the_fruit(harvest={"grip_attempts": 1})
    run.put(through_the_blades(run, radius))
    run.until(lambda: run.cycle.state == "retreat")
    assert (forces, are_open(run), run.picker.hanging[0], run.picker.gripping) == (strokes, True, True, False)
    assert f"{miss} 1 times" in [outcome.reason for outcome in run.cycle.outcomes.values()]
    assert run.journal.in_bin == 0


def test_the_blades_do_not_move_with_something_known_between_them():
    run, forces = at_the_fruit(harvest={"grip_attempts": 1})
    run.cycle.sightings.mark_solid(run.picker.arm.pose(run.picker.positions, "blades")[:3, 3], 0.002)
    run.until(lambda: run.cycle.state == "release")
    assert (forces, run.picker.hanging[0]) == ([], True)
    assert f"{Miss.NOT_CLEAR} 1 times" in [outcome.reason for outcome in run.cycle.outcomes.values()]


@pytest.mark.parametrize(("aside", "cuts"), [(0.08, False), (0.12, True)])
def test_the_blades_do_not_close_where_a_declared_wire_may_be(aside, cuts):
    run, forces = at_the_fruit()
    wire = apply(run.picker.arm.pose(run.picker.positions, "blades"), np.array([(-1, 0, aside), (1, 0, aside)]))
    trellis, surveys = Obstacles(capsules=[np.r_[wire.ravel(), 0.005]]), run.cycle.surveys
    run.robot.perceiver.survey = lambda: None
    surveys.on_survey(replace(surveys.survey, trellis=trellis))
    run.until(lambda: run.cycle.state == "retreat")
    assert (bool(forces), run.picker.hanging[0]) == (cuts, not cuts)
    assert (Miss.NEAR_WIRE in [outcome.reason for outcome in run.cycle.outcomes.values()]) != cuts


@pytest.mark.parametrize("event", ["person", "pause", "emergency stop", "blade signal"])
def test_closing_blades_open_at_once_and_the_uncut_fruit_is_let_go(event):
    run, forces = at_the_fruit()
    run.until(lambda: run.picker.state(0).jaw < 0.03)
    state = run.picker.state
    if event == "person":
        run.cycle.executor.people_fault = lambda: "someone is 1.0 m from the arm"
    elif event == "blade signal":
        run.picker.state = lambda now: type(state(now))(now, state(now).positions, state(now).holding)
    run.cycle.set_paused(event == "pause")
    run.cycle.estopped = event == "emergency stop"
    gaps = []
    for _ in range(30):
        run.sim.step()
        run.robot.step_arm()
        gaps.append(state(0).jaw)
    assert (forces, min(gaps) > 0.02, gaps[-1] > 0.038) == ([8], True, True)
    assert (run.picker.hanging[0], run.picker.gripping, run.journal.in_bin) == (True, False, 0)


@pytest.mark.parametrize("is_cut", [False, True])
def test_after_a_crash_the_cutter_brings_home_a_fruit_that_was_cut_and_pulls_no_other(is_cut):
    run, forces = at_the_fruit()
    pulls = run.with_stalk(80)
    run.until(lambda: run.cycle.state == "retreat" if is_cut else forces)
    run.picker.follow(None, run.sim.time)
    run.restart()
    run.cycle.start(Request(stow_only=True))
    assert (run.finish()[0], are_open(run), run.cycle.stowed) == ("done", True, True)
    assert (run.picker.hanging[0], len(run.picker.binned), run.journal.in_bin) == (not is_cut, is_cut, is_cut)
    assert max(pulls) < 6


def test_a_cut_that_does_not_go_through_is_not_pulled():
    run, _ = at_the_fruit(harvest={"grip_attempts": 1, "cut_n": 60.0})
    pulls = run.with_stalk(80)
    assert (run.finish()[0], run.picker.hanging[0], run.journal.in_bin) == ("done", True, 0)
    assert [entry.reason for entry in run.journal.entries()] == [f"{Miss.NOT_CUT} 1 times"]
    assert max(pulls) < 6


@pytest.mark.parametrize("seed", range(4))
def test_every_grasp_of_the_cutter_has_the_stalk_between_its_blades(seed):
    arm, direction = builtin_arm("ur5e", end_effector="cutter"), np.random.default_rng(seed).normal(size=3)
    stalk, centre = Stalk(direction / np.linalg.norm(direction)), np.array([0.5, 0.2, 0.5])
    checker = CollisionChecker(arm, Obstacles(spheres=np.r_[centre, 0.04][None]))
    lines = GraspFinder(checker, HarvestSettings(), lambda _: stalk).every(0, arm.home)
    assert len(lines) > 20
    for mouth in arm.pose(lines[:, -1], "blades"):
        start, along = (centre - mouth[:3, 3]) @ mouth[:3, :3], stalk.direction @ mouth[:3, :3]
        x, _, z = start - along * start[1] / along[1]
        assert (along[1] > 0, abs(x) < 1e-3, abs(z) < 0.03) == (True, True, True)


def test_a_cutter_refuses_a_setting_that_would_do_nothing():
    with pytest.raises(InputError, match="detach: twist is for a cup or fingers"):
        end_effector(builtin_arm("ur5e", end_effector="cutter"), HarvestSettings(detach="twist"))
