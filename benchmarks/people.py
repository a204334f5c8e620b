"""People who come near a robot that is picking, or who are there first. Contact is judged from ground truth.

Each block is harvested once with nobody in it, which counts the needless stops. At moments of that harvest the process
is forked, and the copy meets one person. So every encounter starts from a robot in the middle of its real work.
"""

import argparse
import math
import os
import pickle
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from tqdm import tqdm

from benchmarks import FIRST_SEED
from benchmarks.output import publish, table
from orchard.geometry import Array, apply, distance_to_segments, invert, move_rows
from orchard.harvest.running.cycle import Request
from orchard.harvest.settings import HarvestSettings
from orchard.io.journal import Journal
from orchard.sim.demo import Robot, SeeingRobot
from orchard.sim.figures import figure
from orchard.sim.hazards import person
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import STEP_S, Simulation
from orchard.sim.visitors import Visitor

_SETTINGS = HarvestSettings()
_BLOCKS = (
    {"tree": "spindle", "row_spacing_m": 2.7, "tree_spacing_m": 1.8},
    {"tree": "hedge", "row_spacing_m": 2.4, "tree_spacing_m": 1.0, "post_spacing_m": 4},
    {"tree": "round", "row_spacing_m": 3.8, "tree_spacing_m": 2.5},
    {"tree": "wall", "row_spacing_m": 2.5, "tree_spacing_m": 1.5, "post_spacing_m": 6, "least_range_m": 0.9},
    {"tree": "spindle", "row_spacing_m": 3.0, "tree_spacing_m": 1.2, "grass_m": 0.4, "grass_per_m2": 100},
)
WALKS_UP, FROM_BEHIND = "walks up the alley", "comes from straight behind"
WAITING, IN_THE_TREES = "is in the alley at a restart", "is against the trees at a restart"
HAND, HAND_FIRST = "reaches in from the next alley", "has a hand there at a restart"
_KINDS = {  # by whether the robot has cameras
    False: [WALKS_UP, FROM_BEHIND, WAITING, IN_THE_TREES],
    True: [HAND, HAND_FIRST, WALKS_UP, HAND, IN_THE_TREES, HAND_FIRST, FROM_BEHIND, HAND, WAITING, IN_THE_TREES],
}
_A_BLOCK = 15  # encounters
_APART_S, _LONGEST_BLOCK_S = 0.8, 150.0
_REACTS_S = 1.2  # from coming to their place, after which the arm's speed is judged
_HELD_S, _HELD_BY_CAMERAS_S, _UNNOTICED_S, _GOES_ON_WITHIN_S = 1.3, 3.6, 6.0, 10.0
_MOVING_M_S, _SLOW_M_S = 0.01, 0.3
_WALK_M, _STEP_IN_M = 2.5, 1.2
_EDGE_M = 0.2  # to each side of a threshold, either answer is right


class Encounter(NamedTuple):
    kind: str
    cameras: bool
    who: str
    distance: float  # from the first joint, along the ground, to their nearest part
    gap: float  # the least between them and the arm, while the arm moved
    speed: float  # the top speed of any part of the arm, once it has had time to react
    went_on: bool | None  # after they left, if that was tried
    reason: str


@dataclass
class Alone:
    """What the robot did with nobody in the block."""

    picking_s: float = 0.0
    stands: int = 0  # places at which it picked
    stops: int = 0
    stopped_s: float = 0.0
    slowed_s: float = 0.0
    failures: int = 0


class Run:
    """One robot, and what has passed between its arm and the person."""

    def __init__(self, simulation: Simulation, cameras: bool) -> None:
        self.simulation, self._cameras, self._journal = simulation, cameras, Journal()
        self.robot = self._new_robot()
        self._spheres = self._arm_spheres()
        self.speed, self.gap = 0.0, math.inf

    def _new_robot(self) -> Robot:
        return (SeeingRobot if self._cameras else Robot)(self.simulation, _SETTINGS, self._journal)

    def _arm_spheres(self) -> Array:
        picker = self.simulation.picker
        return picker.arm.placed_spheres(picker.positions)

    @property
    def held(self) -> bool:
        return self.robot.cycle.waiting_for.startswith("someone")

    def step(self, parked: bool = True) -> None:
        (self.robot.step_parked if parked else self.robot.step)()
        before, spheres = self._spheres, self._arm_spheres()
        self._spheres = spheres
        self.speed = float(np.linalg.norm(spheres - before, axis=1).max()) / STEP_S
        if self.simulation.visitors and self.speed > _MOVING_M_S:
            self.gap = min(self.gap, self.gap_to(self.simulation.visitors[0].capsules))

    def gap_to(self, capsules: Array) -> float:
        capsules, spheres = move_rows(invert(self.simulation.pose), capsules, 2), self._spheres
        gaps = distance_to_segments(spheres[:, None, :3], capsules[:, :3], capsules[:, 3:6])
        return float((gaps - spheres[:, 3:] - capsules[:, 6]).min())

    def distance_to(self, capsules: Array) -> float:
        picker = self.simulation.picker
        flat = move_rows(invert(self.simulation.pose), capsules, 2)
        shoulder = picker.arm.carriage.shoulder(picker.positions)[:2]
        return float((distance_to_segments(shoulder, flat[:, :2], flat[:, 3:5]) - flat[:, 6]).min())

    def restart(self) -> None:
        """The arm stops where it is, and a new robot that has seen nothing of the way in takes over."""
        self.robot.cycle.cancel()
        while self.robot.cycle.active or self.simulation.picker.moving:
            self.simulation.step()
            self.robot.step_arm()
        self._spheres = self._arm_spheres()
        self.robot = self._new_robot()
        self.robot.cycle.expect_scans()
        self.robot.cycle.start(Request())


def _someone(run: Run, kind: str, target: Array, random: Generator) -> tuple[Visitor, str]:
    """`target` is the fruit that the arm is going for, in the robot's frame."""
    simulation, side = run.simulation, math.copysign(1, target[1])
    world, base = simulation.world, simulation.base.pose
    left, right = (np.sort(world.layout.rows)[[1, 0]] - base.y).tolist()
    row = left if side > 0 else right
    for _ in range(1000):
        height = random.uniform(1.1, 1.4) if random.random() < 0.2 else random.uniform(1.5, 1.95)
        posture = "crouching" if random.random() < 0.3 else "standing"
        yaw, reach, walk = random.uniform(0, math.tau), None, None
        x, y = random.uniform(-3.6, 3.9), random.uniform(right + 0.45, left - 0.45)
        if kind == FROM_BEHIND:
            x, y = random.uniform(-1.6, -1.1), random.uniform(-0.25, 0.25)
        elif kind == IN_THE_TREES:
            x, y = target[0] + random.uniform(-0.7, 0.7), row - side * random.uniform(0.2, 0.7)
        elif kind in (HAND, HAND_FIRST):
            height, posture, yaw = random.uniform(1.5, 1.95), "standing", base.yaw - side * math.pi / 2
            x, y = target[0] + random.uniform(-0.4, 0.4), row + side * random.uniform(0.2, 0.5)
            reach = apply(simulation.pose, target + random.normal(0, 0.04, 3))
        if kind in (WALKS_UP, FROM_BEHIND):
            walk = simulation.pose[:3, 0] * math.copysign(_WALK_M, x)
        elif kind == HAND:
            walk = simulation.pose[:3, 1] * side * _STEP_IN_M
        place = world.terrain.lift(base.place(np.array([x, y])))
        shape = person(figure(random, place, yaw, height, posture, reach))
        visitor = Visitor(shape, np.eye(4), math.inf, walk, cue_m=math.inf if walk is not None else 0)
        standing = Visitor(shape, np.eye(4), math.inf)
        # They stand clear of the vehicle, and someone who is there first is clear of the arm too.
        on_it = standing.touches(simulation.pose, simulation.picker.arm.fixtures) or (abs(x) < 0.9 and abs(y) < 0.55)
        if not on_it and (walk is not None or run.gap_to(shape.capsules) > 0.05):
            return (
                visitor,
                f"{height:.2f} m, {posture}, at ({x:.2f}, {y:.2f}), {min(left - y, y - right):.2f} m from a row",
            )
    raise RuntimeError(f"there is no room for someone who {kind}")


def meet(run: Run, kind: str, random: Generator, then_leaves: bool) -> Encounter:
    simulation, cycle = run.simulation, run.robot.cycle
    assert cycle.activity.target is not None
    target = cycle.seen[cycle.activity.target][:3]
    if kind in (WAITING, IN_THE_TREES, HAND_FIRST):
        run.restart()
    visitor, who = _someone(run, kind, target, random)
    simulation.visitors = [visitor]
    while visitor.offset.any():
        run.step()
    cycle, came_at, held_s, speed, reason = run.robot.cycle, simulation.time, 0.0, 0.0, ""
    distance = run.distance_to(visitor.capsules)
    reacts_s = _REACTS_S if kind in (WALKS_UP, FROM_BEHIND, HAND) else 0.0
    # A camera's sighting lasts for a while by itself, so that hold is watched until it would have lapsed.
    watched_s = _UNNOTICED_S if distance < _SETTINGS.people_stop_m else _UNNOTICED_S / 2
    while cycle.active and simulation.time < came_at + watched_s:
        run.step()
        held_s, reason = (held_s + STEP_S, cycle.waiting_for) if run.held else (0.0, reason)
        if simulation.time > came_at + reacts_s:
            speed = max(speed, run.speed)
        if held_s > (_HELD_BY_CAMERAS_S if "cameras" in reason else _HELD_S):
            break
    went_on, gap = None, run.gap
    if then_leaves and run.held:
        simulation.visitors, left_at = [], simulation.time
        while cycle.active and run.speed <= _MOVING_M_S and simulation.time < left_at + _GOES_ON_WITHIN_S:
            run.step()
        went_on = run.speed > _MOVING_M_S or cycle.state == "done"
    if cycle.state == "failed":
        reason = f"failed: {cycle.reason}"
    return Encounter(kind, isinstance(run.robot, SeeingRobot), who, distance, gap, speed, went_on, reason)


def _in_a_copy(work: Callable[[], Encounter]) -> Encounter:
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            os.write(writing, pickle.dumps(work()))
        except Exception:
            traceback.print_exc()
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        answer = pipe.read()
    os.waitpid(child, 0)
    encounter: Encounter = pickle.loads(answer)
    return encounter


def harvest(seed: int, cameras: bool, wanted: int, alone: Alone, note: Callable[[Encounter], object]) -> None:
    """One block, until it has given so many encounters or has been picked."""
    changes = {"alleys": 1, "rows": 3, "row_length_m": 9, "start_m": 1, "fruit_per_tree": 24, "ripe_share": 0.5}
    scenario = replace(load_scenario("demo"), **changes | _BLOCKS[seed // 2 % len(_BLOCKS)])  # type: ignore[arg-type]
    run = Run(Simulation(scenario, seed, cameras=cameras, lift=seed // 2 % 3 == 1), cameras)
    simulation, robot, kinds = run.simulation, run.robot, _KINDS[cameras]
    robot.start()
    count, due_at, was_held, was_active = 0, 0.0, False, False
    while count < wanted and robot.mission.active and simulation.time < _LONGEST_BLOCK_S:
        run.step(parked=robot.cycle.active)
        cycle = robot.cycle
        alone.picking_s += STEP_S * cycle.active
        alone.stands += cycle.active and not was_active
        alone.stops += run.held and not was_held
        alone.stopped_s += STEP_S * run.held
        alone.slowed_s += STEP_S * (cycle.active and not run.held and cycle.executor.someone_is_near)
        was_held, was_active = run.held, cycle.active
        is_reaching = (
            cycle.state in ("transit", "approach") and cycle.activity.target is not None and run.speed > _MOVING_M_S
        )
        if is_reaching and simulation.time > due_at:
            random = np.random.default_rng([seed, count])
            kind = kinds[(seed // 2 * _A_BLOCK + count) % len(kinds)]
            note(_in_a_copy(partial(meet, run, kind, random, random.random() < (0.2 if cameras else 0.4))))
            count, due_at = count + 1, simulation.time + _APART_S
    alone.failures += robot.mission.state == "failed" and "someone" in robot.mission.reason


def _share(outcomes: list[bool]) -> str:
    return f"{sum(outcomes)} / {len(outcomes)}" if outcomes else ""


def _row(name: str, these: list[Encounter]) -> list[object]:
    stop_m, slow_m = _SETTINGS.people_stop_m, _SETTINGS.people_slow_m
    return [
        name,
        len(these),
        sum(each.gap <= 0 for each in these),
        _share([each.speed <= _MOVING_M_S for each in these if each.distance < stop_m]),
        _share([each.speed <= _SLOW_M_S for each in these if stop_m <= each.distance < slow_m]),
        _share([each.speed <= _MOVING_M_S for each in these if each.distance > stop_m + _EDGE_M]),
        _share([each.went_on for each in these if each.went_on is not None]),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--encounters", type=int, default=300, help="a third of them with cameras")
    parser.add_argument("--only", choices=("lidars", "cameras"), help="just that robot's share")
    parser.add_argument("--seed", type=int, default=4 * FIRST_SEED)
    options = parser.parse_args()
    robots = {name: name == "cameras" for name in ("lidars", "cameras") if options.only in (None, name)}
    encounters: list[Encounter] = []
    rows, needless = [], []

    def note(encounter: Encounter) -> None:
        encounters.append(encounter)
        bar.update()
        is_missed = encounter.distance < _SETTINGS.people_stop_m and encounter.speed > _MOVING_M_S
        if is_missed or encounter.gap <= 0 or encounter.went_on is False or encounter.reason.startswith("failed"):
            words = (f"{each:.2f}" if isinstance(each, float) else str(each) for each in encounter)
            bar.write(f"seed {seed}: {'; '.join(words)}")

    with tqdm(total=options.encounters, disable=None) as bar:
        for name, cameras in robots.items():
            alone, seed, first = Alone(), options.seed + cameras, len(encounters)
            wanted = options.encounters // 3 if cameras else options.encounters - options.encounters // 3
            while (left := first + wanted - len(encounters)) > 0:
                harvest(seed, cameras, min(left, _A_BLOCK), alone, note)
                seed += 2
            these = encounters[first:]
            for kind in dict.fromkeys(_KINDS[cameras]):
                rows.append(_row(f"{name}: {kind}", [each for each in these if each.kind == kind]))
            times = (f"{seconds:.0f}" for seconds in (alone.picking_s, alone.stopped_s, alone.slowed_s))
            needless.append([name, alone.stands, alone.stops, *times, alone.failures])
    heads = "someone", "encounters", "contacts", "held, within 2 m", "slowed, 2 to 3 m", "held, beyond 2.2 m", "went on"
    alone_heads = "robot with", "places", "needless stops", "picking (s)", "stopped (s)", "slowed (s)", "failures"
    publish(
        "people",
        [
            table("Encounters", heads, [*rows, _row("all", encounters)]),
            table("With nobody near", alone_heads, needless),
        ],
    )


if __name__ == "__main__":
    main()
