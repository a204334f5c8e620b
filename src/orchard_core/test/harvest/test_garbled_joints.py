"""Whatever the joint states say, each trajectory begins where the arm really is, and keeps the limits."""

import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from orchard.arm import builtin_arm
from orchard.arm.timing import time_path
from orchard.arm.trajectory import Trajectory
from orchard.geometry import Pose2
from orchard.harvest.running.cycle import PickCycle, Request
from orchard.harvest.running.motion import ArmState, Motion
from orchard.harvest.settings import HarvestSettings
from orchard.io.journal import Journal
from orchard.odometry.odometer import Odometry

ARM, SETTINGS, STEP_S = builtin_arm("ur5e", vehicle=True), HarvestSettings(), 0.025
LIMITS = SETTINGS.limits(ARM)
JOINTS = np.eye(6)

# Each takes the true reading, that of when the fault began, and one of the joints.
GARBLES = {
    "zeros": lambda true, first, joint: 0 * true,
    "wrapped": lambda true, first, joint: true + math.tau * joint,
    "offset": lambda true, first, joint: true + 0.4 * joint,
    "degrees": lambda true, first, joint: np.degrees(true),
    "not a number": lambda true, first, joint: np.where(joint, np.nan, true),
    "out of order": lambda true, first, joint: true[::-1],
    "frozen": lambda true, first, joint: first,
    "one frozen": lambda true, first, joint: np.where(joint, first, true),
    "silent": lambda true, first, joint: None,
}


def move_from(start, seed):
    corners = ARM.home + np.random.default_rng(seed).uniform(-1, 1, (2, 6))
    return time_path(np.vstack([start, corners]), LIMITS, lambda path: True)


class Bench:
    """A controller that runs whatever it was last sent, at some pace, and encoders that may flicker."""

    def __init__(self, pace=1.0, flicker=0.0, repeats=1):
        self.cycle, self.now, self.truth = PickCycle(ARM, SETTINGS, Journal()), 0.0, ARM.home
        self.pace, self.flicker, self.repeats, self.random = pace, flicker, repeats, np.random.default_rng(0)
        self.running, self.reached, self.jumps, self.sent = Trajectory.at_rest(ARM.home), 0.0, [], []
        self.garble, self.reading = lambda true: true, ARM.home

    def step(self):
        self.now += STEP_S
        self.reached += self.pace * STEP_S
        self.truth = self.running.at(self.reached)
        if round(self.now / STEP_S) % self.repeats == 0:
            self.reading = self.truth + self.random.normal(0, self.flicker, 6)
        self.cycle.on_odometry(Odometry(self.now, Pose2(), 0.0, 0.0))
        if (reading := self.garble(self.reading)) is not None:
            self.cycle.on_arm(ArmState(self.now, reading))
        if trajectory := self.cycle.step(self.now).trajectory:
            self.jumps.append(np.abs(trajectory.positions[0] - self.truth).max())
            self.sent.append(trajectory)
            self.running, self.reached = trajectory, 0.0

    def run(self, seconds=math.inf):
        ends = self.now + seconds
        while self.now < ends and (self.cycle.active or seconds < math.inf):
            self.step()

    def begin(self, seed):
        """A move from wherever the joint states last put the arm, as MoveIt would plan it."""
        told = self.garble(self.reading)
        self.cycle.start(Request(move=move_from(self.truth if told is None or np.isnan(told).any() else told, seed)))

    def spoil(self, kind, joint):
        first = self.reading
        self.garble = lambda true: GARBLES[kind](true, first, JOINTS[joint])


def assert_keeps_the_limits(trajectory):
    times = np.arange(0, trajectory.duration + 1e-3, 0.002)
    assert ARM.beyond_limits(trajectory.at(times)).max() <= 0
    assert (np.abs(trajectory.at(times, 1)) <= 1.001 * LIMITS.speed).all()
    assert (np.abs(trajectory.at(times, 2)) <= 1.05 * LIMITS.acceleration).all()
    assert not trajectory.velocities[-1].any()


@given(
    kind=st.sampled_from(list(GARBLES)),
    joint=st.integers(0, 5),
    begins=st.floats(0.3, 2.2),  # the move sets out at about 0.7 s
    lasts=st.sampled_from([0.02, 0.15, 0.6, 30]),
    pace=st.sampled_from([1.0, 0.4]),
    flicker=st.sampled_from([0, 2e-5]),
    seed=st.integers(0, 20),
)
@example(kind="one frozen", joint=0, begins=0.5, lasts=30, pace=1.0, flicker=0, seed=0)
def test_no_garbled_reading_becomes_a_command(kind, joint, begins, lasts, pace, flicker, seed):
    bench = Bench(pace, flicker)
    bench.begin(seed)
    bench.run(begins)
    bench.spoil(kind, joint)
    bench.run(min(lasts, 1))
    if lasts < 1:
        bench.garble = lambda true: true
    bench.run()
    bench.begin(seed + 1)
    bench.run()
    if lasts > 1:
        assert "joint states" in bench.cycle.reason or "rad away" in bench.cycle.reason
    # Readings that freeze as a move begins have not yet shown that its controller is slow.
    assert max(bench.jumps, default=0) < (0.12 if pace == 1 else 0.2)
    for trajectory in bench.sent:
        assert_keeps_the_limits(trajectory)


@pytest.mark.parametrize("kind", list(GARBLES))
def test_once_the_readings_are_right_again_it_goes_on(kind):
    bench = Bench()
    bench.begin(0)
    bench.run(1.3)
    bench.spoil(kind, 1)
    bench.run()
    assert bench.cycle.state == "failed"
    assert not bench.cycle.stowed
    bench.garble = lambda true: true
    bench.run(1.2)
    bench.begin(1)
    bench.run()
    assert (bench.cycle.state, bench.cycle.reason) == ("done", "")


@pytest.mark.parametrize("pace", [1.0, 0.5, 0.1])
@pytest.mark.parametrize(("flicker", "repeats"), [(0, 1), (2e-5, 1), (0, 4), (1e-4, 2)])
def test_honest_readings_stop_nothing(pace, flicker, repeats):
    bench = Bench(pace, flicker, repeats)
    for seed in range(2):
        bench.begin(seed)
        bench.run()
        assert (bench.cycle.state, bench.cycle.reason) == ("done", "")


def test_a_driver_that_has_only_ever_said_zeros_moves_nothing():
    bench = Bench()
    bench.spoil("zeros", 0)
    bench.begin(0)
    bench.run()
    assert (bench.cycle.reason, bench.sent) == ("impossible joint states: every joint is exactly zero", [])


@pytest.mark.parametrize("kind", list(GARBLES))
@pytest.mark.parametrize("begins", [0.0, 0.3, 0.8])
def test_the_watchdog_brakes_from_the_truth_after_a_second_of_garbled_readings(kind, begins):
    move = move_from(ARM.home, 3)
    motion, first = Motion(move, 0.0, ARM.home), move.at(begins)
    for now in np.arange(0.02, begins + 1, 0.02):
        reading = move.at(now) if now <= begins else GARBLES[kind](move.at(now), first, JOINTS[0])
        if reading is not None:
            motion.observe(ArmState(now, reading), now)
    stop = motion.stop(now, SETTINGS.deceleration(ARM))
    assert np.abs(stop.positions[0] - move.at(now)).max() < 0.12
    assert_keeps_the_limits(stop)


def test_a_stamp_from_the_future_does_not_move_the_stop():
    move = move_from(ARM.home, 3)
    motion = Motion(move, 0.0, ARM.home)
    motion.observe(ArmState(0.3, move.at(0.3)), 0.3)
    motion.observe(ArmState(1000.0, move.positions[-1]), 0.32)
    np.testing.assert_allclose(motion.stop(0.34, SETTINGS.deceleration(ARM)).positions[0], move.at(0.34), atol=0.005)


def test_someone_elses_move_is_slowed_to_our_limits_waits_while_paused_and_keeps_the_base_still():
    bench, move = Bench(), move_from(ARM.home, 0)
    bench.cycle.start(Request(move=Trajectory(move.times / 3, move.positions, move.velocities * 3)))
    bench.run(1.2)
    assert not bench.cycle.stowed
    bench.cycle.set_paused(True)
    bench.run(1.5)
    waiting_at = bench.truth
    bench.run(3)
    assert (bench.cycle.waiting_for, bench.truth.tolist()) == ("paused", waiting_at.tolist())
    bench.cycle.set_paused(False)
    bench.run()
    np.testing.assert_allclose(bench.truth, move.positions[-1])
    assert bench.cycle.state == "done"
    for trajectory in bench.sent:
        assert_keeps_the_limits(trajectory)


def test_someone_elses_move_past_a_limit_or_without_a_watch_for_people_is_not_made():
    bench, beyond = Bench(), ARM.home + (0, 0, 3, 0, 0, 0)
    bench.cycle.start(Request(move=time_path(np.array([ARM.home, beyond]), LIMITS, lambda path: True)))
    bench.run()
    assert bench.cycle.reason == "the move goes past a joint's limit"
    bench.cycle.expect_scans()
    bench.begin(0)
    bench.run(2)
    assert (bench.cycle.waiting_for, bench.sent) == ("no recent lidar, so someone may be near", [])
