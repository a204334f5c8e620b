"""The robot with cameras, parked beside one fruit in a few leaves."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pinocchio as pin
import pytest
import xacro
from parked import Parked, Wall

from orchard.arm.outline import Outline
from orchard.geometry import transform
from orchard.harvest.ordering.sequencing import genetic_tour
from orchard.harvest.planning import harvester
from orchard.harvest.running.claim import NEXT_ALLEY, NEXT_STOP, Claim
from orchard.harvest.running.cycle import NO_FORCE, Request
from orchard.harvest.running.sightings import TOUCHED
from orchard.perception.perceiver import Perceiver
from orchard.perception.settings import LiveSettings, PerceptionSettings
from orchard.perception.space import Space
from orchard.resources import DATA
from orchard.sim.figures import figure
from orchard.sim.hazards import person
from orchard.sim.simulation import STEP_S
from orchard.sim.visitors import Visitor


class EffortSensors:
    """Noisy joint efforts, from another library's inverse dynamics."""

    def __init__(self, run):
        urdf = xacro.process_file(str(DATA / "urdf/orchard_robot.urdf.xacro"), mappings={"cameras": "true"}).toxml()
        self.run, self.model, self.random = run, pin.buildModelFromXML(urdf), np.random.default_rng(0)
        self.data, self.states = self.model.createData(), [run.picker.positions] * 2
        self.force, self.weight = np.zeros(3), run.picker.load

    def measure(self):
        """For the step before, of which the acceleration is now known."""
        before, state, after = *self.states, self.run.picker.positions
        speeds, accelerations = (after - before) / (2 * STEP_S), (after - 2 * state + before) / STEP_S**2
        efforts = pin.rnea(self.model, self.data, state, speeds, accelerations).copy()
        tip = self.model.getFrameId("tool_tip")
        efforts -= self.force @ pin.computeFrameJacobian(self.model, self.data, state, tip, pin.LOCAL_WORLD_ALIGNED)[:3]
        self.run.cycle.on_efforts(self.run.sim.time - STEP_S, state, efforts + self.random.normal(0, 0.1, 6))
        self.states, self.force = [state, after], self.run.picker.load - self.weight


def on_another_thread(work, *arguments):
    with ThreadPoolExecutor(1) as worker:
        return worker.submit(work, *arguments)


def test_it_picks_the_ripe_fruit_and_leaves_the_green_one():
    run = Parked()
    assert run.finish()[0] == "done"
    assert (run.picker.binned, run.picker.contacts, run.picker.touches, run.cycle.stowed) == ([0], 0, [], True)
    assert [entry.status for entry in run.journal.entries() if entry.status == "picked"] == ["picked"]


@pytest.mark.parametrize("harvest", [{"mode": "continuous"}, {"detach": "twist"}])
def test_the_other_ways_of_picking(harvest):
    run = Parked(looking={"most_looks": 0}, harvest=harvest)
    assert run.finish()[0] == "done"
    assert ([number for _, number in run.picker.taken], run.picker.binned) == ([0], [0])
    assert (run.journal.in_bin, run.picker.contacts, run.cycle.stowed) == (1, 0, True)


@pytest.mark.parametrize("corrects", [True, False])
def test_the_wrist_camera_corrects_for_a_fruit_that_is_not_where_the_body_saw_it(corrects):
    run = Parked(looking={"correct_approach": corrects, "most_looks": 0}, fruit_sway_m=0, camera_mount_error=(0, 0))
    run.until(lambda: run.cycle.state == "transit")
    run.picker.canopy.fruit[0, 2] -= 0.024
    run.picker.set_canopy(run.picker.canopy)
    run.until(lambda: run.picker.grips)
    assert (run.picker.grips[0][1] < 0.012) == corrects


def test_it_does_not_reach_for_a_fruit_that_a_closer_look_cannot_find():
    run = Parked(looking={"most_looks": 0})
    run.until(lambda: run.cycle.state == "transit")
    run.picker.hanging[0] = False
    run.picker.set_canopy(run.picker.canopy)
    run.robot.perceiver._surroundings.fruit.forget_seen_through = lambda view: None  # as if a leaf hid its place
    assert run.finish()[0] == "done"
    assert not run.picker.grips
    assert run.cycle.stowed


@pytest.mark.parametrize("radius", [0.0015, 0.02])
def test_a_guarded_move_stops_on_what_was_not_seen_and_marks_it(radius):
    run = Parked(looking={"most_looks": 0})
    run.until(lambda: run.cycle.state == "approach")
    run.put_in_the_way(radius)
    run.until(lambda: run.cycle.tally["touches"])
    touched_at = run.to_go()
    run.until(lambda: run.cycle.state in ("planning", "transit"))
    assert len(run.picker.touches) == 1
    assert 4 < run.picker.touches[0][1] < 30
    assert run.to_go() > touched_at + 0.01
    assert run.cycle.sightings.scene().others.name(0) == TOUCHED
    assert run.finish()[0] == "done"
    assert (run.picker.contacts, run.cycle.stowed) == (0, True)
    assert max(force for _, force in run.picker.touches) < 30


@pytest.mark.parametrize("blocked", [False, True])
def test_joint_efforts_serve_as_the_force_signal(blocked):
    run = Parked(looking={"most_looks": 0, "force_from": "effort", "touch_n": 6.0})
    run.robot.has_force_sensor, run.after_step = False, EffortSensors(run).measure
    run.until(lambda: run.cycle.state == "approach")
    assert run.cycle.warning == ""
    if blocked:
        run.put_in_the_way(0.02)
    run.until(lambda: run.cycle.tally["touches"] or run.cycle.state == "release")
    if not blocked:
        run.let_fall()
    assert (len(run.picker.touches), run.picker.binned) == ((1, []) if blocked else (0, [0]))
    assert all(force < 30 for _, force in run.picker.touches)


def test_a_survey_that_comes_during_a_guarded_move_waits_for_its_end():
    run = Parked(looking={"most_looks": 0})
    run.until(lambda: run.cycle.state == "approach" and run.to_go() < 0.08)
    surveys, before = run.cycle.sightings, run.cycle.sightings.survey
    run.robot.perceiver._survey = newer = replace(before)
    run.until(lambda: run.to_go() < 0.04)
    assert surveys.survey is before
    run.until(lambda: run.cycle.state == "grip")
    assert surveys.survey is newer


def test_with_wires_and_no_rows_to_place_them_by_it_stays_within_its_own_width():
    run = Parked(wire_heights_m=(1.0,), looking={"most_looks": 0})
    assert run.finish()[0] == "done"
    assert not run.picker.grips
    assert any("no rows were found" in outcome.reason for outcome in run.cycle.outcomes.values())


def test_without_force_it_says_so_and_a_force_signal_that_ends_stops_the_move():
    run = Parked(looking={"most_looks": 0})
    run.until(lambda: run.cycle.state == "approach")
    assert run.cycle.warning == ""
    run.robot.has_force_sensor = False
    assert run.finish() == ("failed", "no recent force signal, on a guarded move")
    assert run.to_go() > 0.04
    for _ in range(40):
        run.sim.step()
        run.robot.step_arm()
    assert run.cycle.warning == f"{NO_FORCE} (no recent force signal)"


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("covered", "wrist_camera is covered: its frames are dark and have no depth"),
        ("unplugged", "no recent frames from wrist_camera"),
    ],
)
def test_a_camera_that_fails_in_mid_move_stops_the_arm_before_the_leaves(fault, reason):
    run = Parked()
    run.until(lambda: run.cycle.state == "transit")
    run.sim.rig.fault, run.sim.rig.faulty = fault, "wrist_camera"
    assert run.finish() == ("failed", reason)
    assert (run.picker.grips, run.picker.contacts, run.picker.following) == ([], 0, False)


@pytest.mark.parametrize("threaded", [False, True])
def test_after_a_restart_among_the_leaves_it_comes_back_the_way_that_it_went(threaded, monkeypatch):
    run = Parked(looking={"most_looks": 0})
    run.until(lambda: run.cycle.state == "approach" and run.to_go() < 0.06)
    run.cycle.cancel()
    run.finish()
    run.restart()
    if threaded:  # as in the sequencer's node, but the simulated clock waits for the result
        monkeypatch.setattr(run.cycle.executor, "submit", on_another_thread)
    assert run.finish()[0] == "done"
    assert run.cycle.tally["retraces"]
    assert (run.cycle.stowed, run.picker.contacts) == (True, 0)


def test_someone_whom_only_a_camera_sees_holds_the_moving_arm_until_they_go(monkeypatch):
    monkeypatch.setattr(Parked, "watch", {"watched_frames_per_s": 3})
    run = Parked(looking={"most_looks": 0}, missed_grips=0)
    run.until(lambda: run.cycle.state == "transit" and run.picker.following)
    someone = figure(np.random.default_rng(0), (0.5, -1.6, 0), np.pi / 2)
    run.sim.visitors, came_at = [Visitor(person(someone), run.sim.pose, np.inf)], run.sim.time
    run.until(lambda: run.sim.time > came_at + 1.8)
    held_at = run.picker.positions
    run.until(lambda: run.sim.time > came_at + 3)
    assert run.cycle.waiting_for.endswith("from the arm, as seen by the cameras")
    np.testing.assert_allclose(run.picker.positions, held_at, atol=1e-3)
    run.sim.visitors = []
    run.until(lambda: run.picker.taken)
    assert (len(run.picker.taken), run.picker.contacts) == (1, 0)


def two_ripe(monkeypatch, height=1.05):
    monkeypatch.setattr(Wall, "fruit", np.array([(0.0, 0.86, height, 0.038), (0.14, 0.87, height + 0.08, 0.038)]))
    monkeypatch.setattr(Wall, "ripe", (True, True))


def states_and_speeds(run):
    """Runs to the end. Gives each step's state, and the quickest joint's speed in it."""
    states, positions = [], []
    run.after_step = lambda: (states.append(run.cycle.state), positions.append(run.picker.positions))
    assert run.finish()[0] == "done"
    return np.array(states[1:]), np.abs(np.diff(positions, axis=0)).max(axis=1) / STEP_S


@pytest.mark.parametrize(("mode", "after"), [("bin", "drop"), ("continuous", "transit")])
@pytest.mark.parametrize("flow", [True, False])
def test_with_flow_the_arm_does_not_stop_after_a_retreat(monkeypatch, mode, after, flow):
    two_ripe(monkeypatch)
    run = Parked(looking={"most_looks": 0, "flow": flow}, harvest={"mode": mode})
    states, speeds = states_and_speeds(run)
    assert (sorted(run.picker.binned), run.journal.in_bin, run.picker.contacts) == ([0, 1], 2, 0)
    retreat = np.flatnonzero(states == "retreat")[0]
    onwards = retreat + np.flatnonzero(states[retreat:] == after)[0]
    assert (speeds[onwards - 8 : onwards + 8].min() > 0.02) == flow


@pytest.mark.parametrize(("sure_within", "looks"), [(0.02, 1), (0.0, 2)])
def test_one_look_may_serve_two_neighbours(monkeypatch, sure_within, looks):
    two_ripe(monkeypatch)
    run = Parked(looking={"most_looks": 0, "sure_within_m": sure_within})
    states, _ = states_and_speeds(run)
    assert ((states[1:] == "look") & (states[:-1] != "look")).sum() == looks
    assert sorted(run.picker.binned) == [0, 1]


def test_a_post_stops_an_approach_that_a_transit_ran_into():
    run = Parked(looking={"most_looks": 0, "correct_approach": False})
    run.until(lambda: run.cycle.state == "approach")
    assert run.picker.following
    run.put_in_the_way(0.02)
    run.until(lambda: run.cycle.tally["touches"])
    run.until(lambda: run.cycle.state == "retreat")
    assert [4 < force < 30 for _, force in run.picker.touches] == [True]
    assert run.picker.contacts == 0


def test_a_force_signal_that_ends_during_the_transit_keeps_the_tool_out_of_the_leaves():
    run = Parked(looking={"most_looks": 0, "correct_approach": False})
    run.until(lambda: run.cycle.state == "transit")
    run.robot.has_force_sensor = False
    assert run.finish() == ("failed", "no recent force signal, on a guarded move")
    assert run.to_go() > 0.04


def test_on_the_lift_it_picks_high_fruit_and_drops_it_beside_the_row(monkeypatch):
    two_ripe(monkeypatch, height=1.85)
    run, let_go = Parked(looking={"most_looks": 0}, lift=True), []
    run.after_step = lambda: let_go.extend([run.picker.positions] * (run.cycle.state == "release"))
    assert run.finish()[0] == "done"
    assert (sorted(run.picker.binned), run.picker.contacts, run.cycle.stowed) == ([0, 1], 0, True)
    assert (run.picker.arm.pose(np.array(let_go))[:, 1:3, 3] > (0.3, 1.2)).all()
    # A frame from just before the tool let go shows the fruit in it, and must not put a fruit there.
    assert all(fruit.centre[1] > 0.6 for fruit in run.cycle.sightings.survey.fruit)


@pytest.mark.parametrize(("claim", "reason"), [(Claim(ahead=0.2), NEXT_STOP), (Claim(left=0.75), NEXT_ALLEY)])
def test_what_is_not_claimed_is_left(claim, reason):
    run = Parked(looking={"most_looks": 0})
    run.cycle.start(Request(claim=claim))
    assert run.finish()[0] == "done"
    assert not run.picker.grips
    assert reason in [outcome.reason for outcome in run.cycle.outcomes.values()]


def test_a_sensors_offset_that_turns_with_the_tool_is_not_taken_for_a_stalk():
    run = Parked(looking={"most_looks": 0, "touch_n": 6.0}, missed_grips=0)
    run.picker.sensor.offset = np.array([15, -10, 25])
    assert run.finish()[0] == "done"
    assert (run.picker.binned, run.journal.in_bin, run.cycle.tally["touches"]) == ([0], 1, 0)


def test_frozen_efforts_stop_a_guarded_move():
    run = Parked(looking={"most_looks": 0, "force_from": "effort", "touch_n": 6.0})
    run.robot.has_force_sensor, run.after_step = False, EffortSensors(run).measure
    run.until(lambda: run.cycle.state == "approach")
    run.after_step = lambda: run.cycle.on_efforts(run.sim.time, run.picker.positions, np.arange(6.0))
    run.cycle._efforts._estimate = lambda: run.picker.force()  # which would seem to be alive
    assert run.finish()[1].startswith("frozen force signal")
    assert run.to_go() > 0.04


@pytest.mark.parametrize("camera", ["wrist_camera", "left_camera"])
@pytest.mark.parametrize(("degrees", "axis"), [(1, 1), (5, 0), (5, 1), (20, 1)])
def test_a_bumped_camera_is_named_before_the_tool_goes_in(camera, degrees, axis):
    run = Parked(looking={"most_looks": 0}, dropped_scans=0)
    run.sim.rig._mount_errors[camera] = transform(rpy=np.radians(degrees) * np.eye(3)[axis])
    run.until(lambda: run.cycle.state == "approach")
    assert run.cycle.reason.startswith(f"{camera} is askew") == (degrees > 1) == (not run.cycle.active)


@pytest.mark.parametrize("part", ["colour", "depth"])
def test_a_camera_that_freezes_just_before_a_stop_frees_nothing(part):
    run = Parked()
    develop, first = run.sim.rig._develop, {}

    def frozen(name, moment):
        frame = develop(name, moment)
        return replace(frame, **{part: first.setdefault(name, getattr(frame, part))}) if "left" in name else frame

    run.sim.rig._develop = frozen
    assert run.finish()[1].startswith("frozen left_camera")
    assert run.cycle.sightings.survey is None


def perceiving(run, **settings):
    body = "left_camera", "right_camera"
    run.robot.perceiver = Perceiver(
        run.picker.arm,
        PerceptionSettings(second_look=False, **settings),
        LiveSettings(),
        "wrist_camera",
        body,
        watched_frames_per_s=0,
    )
    return run.robot.perceiver


def test_a_declared_trellis_keeps_the_tool_out():
    run = Parked(looking={"most_looks": 0})
    perceiving(run, trellis_ends_m=(-3, 0.7, 3, 0.7))
    assert run.finish()[0] == "done"
    assert not run.picker.grips
    assert any("trellis" in outcome.reason for outcome in run.cycle.outcomes.values())


@pytest.mark.parametrize(("rear_m", "free"), [(0.6, False), (0.8, True), (2.0, True)])
def test_no_more_is_free_unseen_than_both_the_robot_and_the_navigator_take_up(rear_m, free):
    run = Parked()
    perceiving(run).on_outline(Outline(0.8, rear_m, 0.9, 1.5))
    run.until(lambda: run.cycle.sightings.survey)
    kinds = run.cycle.sightings.survey.cells.at(np.array([(-0.72, 0, 1.0), (-0.9, 0, 1.0)]))
    assert (kinds == Space.FREE).tolist() == [free, False]


def test_the_genetic_order_works_through_cameras(monkeypatch):
    tours = []
    monkeypatch.setattr(Wall, "ripe", (True, True))
    monkeypatch.setattr(harvester, "genetic_tour", lambda *given: tours.append(genetic_tour(*given)) or tours[-1])
    run = Parked(harvest={"order": "genetic"})
    assert run.finish() == ("done", "")
    assert (sorted(run.picker.binned), max(map(len, tours))) == ([0, 1], 2)


@pytest.mark.parametrize(("late_s", "ending"), [(8, ("done", "")), (25, ("failed", "no recent survey of this stop"))])
def test_it_waits_for_a_slow_survey_but_not_for_ever(late_s, ending):
    run = Parked()
    survey = run.robot.perceiver.survey
    run.robot.perceiver.survey = lambda: survey() if run.sim.time > late_s else None
    run.cycle.start(Request(stow_only=True))
    assert run.finish() == ending
