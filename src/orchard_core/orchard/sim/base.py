"""A tracked base that lags, slips and skids, and whose odometry knows none of it."""

import math
from collections import deque

import numpy as np
from numpy.random import Generator

from orchard.geometry import Array, Pose2, arc
from orchard.navigation.pursuit import Velocity
from orchard.odometry.odometer import Odometry
from orchard.sim.scenario import Scenario

GAUGE_M = 0.7
COMMAND_TIMEOUT_S = 0.5
_SLIP_MEMORY_M = 4.0  # the ground changes over about this distance
_SIDE_SLIP = 0.12  # downhill, for each metre driven and each unit of gradient


class Base:
    def __init__(self, scenario: Scenario, pose: Pose2, slope: Array, random: Generator) -> None:
        self.pose, self.odometry = pose, Odometry(0.0, Pose2(), 0.0, 0.0)
        self._scenario, self._slope, self._random = scenario, slope, random
        self._commands: deque[tuple[float, Velocity]] = deque([(-math.inf, Velocity())])
        self._speed = self._turn_rate = 0.0  # of the sprockets
        self._mean_slip = scenario.slip * random.uniform(0.6, 1.4, 2)
        self._wander = np.zeros(3)  # of each track's slip, and of the turn efficiency

    def command(self, velocity: Velocity, now: float) -> None:
        self._commands.append((now + self._scenario.command_lag_s / 2, velocity))

    def step(self, now: float, elapsed: float) -> None:
        scenario = self._scenario
        while len(self._commands) > 1 and self._commands[1][0] <= now:
            self._commands.popleft()
        due, wanted = self._commands[0]
        if now - due > COMMAND_TIMEOUT_S:
            wanted = Velocity()
        response = 1 - math.exp(-elapsed / max(scenario.command_lag_s / 2, 1e-6))
        self._speed += (wanted.speed - self._speed) * response
        self._turn_rate += (wanted.turn_rate - self._turn_rate) * response

        keep = math.exp(-(abs(self._speed) + abs(self._turn_rate)) * elapsed / _SLIP_MEMORY_M)
        self._wander = keep * self._wander + math.sqrt(1 - keep**2) * self._random.standard_normal(3)
        slip = np.clip(self._mean_slip + scenario.slip / 3 * self._wander[:2], 0, 0.6)
        left = (self._speed - self._turn_rate * GAUGE_M / 2) * (1 - slip[0])
        right = (self._speed + self._turn_rate * GAUGE_M / 2) * (1 - slip[1])
        efficiency = scenario.turn_efficiency / (1 - scenario.slip) * (1 + 0.06 * self._wander[2])

        cos, sin = math.cos(self.pose.yaw), math.sin(self.pose.yaw)
        uphill, up_left = self._slope @ (cos, sin), self._slope @ (-sin, cos)
        distance = (left + right) / 2 * elapsed * (1 - 0.3 * uphill) / math.hypot(1, uphill)
        slid = -_SIDE_SLIP * up_left * (abs(left) + abs(right)) / 2 * elapsed
        step = arc(float(distance), float((right - left) / GAUGE_M * efficiency * elapsed))
        self.pose = self.pose.then(step._replace(y=step.y + float(slid)))

        turn_rate = self._turn_rate * scenario.turn_efficiency * scenario.odometry_turn_scale
        counted = self.odometry.pose.then(arc(self._speed * elapsed, turn_rate * elapsed))
        twist = Velocity(self._speed, turn_rate) if scenario.odometry_twist else Velocity()
        self.odometry = Odometry(now, counted, *twist)
