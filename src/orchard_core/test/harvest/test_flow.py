"""Moves that run into one another."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from orchard.arm import builtin_arm
from orchard.arm.blending import blend
from orchard.arm.timing import time_path
from orchard.geometry import distance_to_segments
from orchard.harvest.outcomes import LegKind
from orchard.harvest.running.passage import Passage, Stage
from orchard.harvest.settings import HarvestSettings

ARM = builtin_arm("ur5e", vehicle=True, lift=True)
LIMITS = HarvestSettings().limits(ARM)
START = ARM.home + 0.5 * np.eye(8)[0]
CORNERS = START + np.array(
    [[0.0] * 8, [0, 0, 0.4, 0, 0, 0, 0, 0], [0, 0, 0.4, 0.3, 0, 0, 0, 0], [0, 0, 0.4, 0.3, 0.3, 0, 0, 0]]
)


def anywhere(path):
    return True


def legs(corners):
    return [time_path(corners[first : first + 2], LIMITS, anywhere) for first in range(len(corners) - 1)]


@given(seed=st.integers(0, 2**32))
def test_a_blend_keeps_every_limit_and_leaves_the_legs_only_where_it_was_proved(seed):
    corners = START + np.random.default_rng(seed).uniform(-1, 1, (3, 8)) * np.where(ARM.prismatic, 0.2, 0.6)
    (first, second), proved = legs(corners), [corners[1:2]]
    joined = blend(first, second, LIMITS, lambda path: proved.append(path) is None)
    np.testing.assert_allclose(joined.positions[[0, -1]], corners[[0, 2]], atol=1e-9)
    assert joined.duration <= first.duration + second.duration + 1e-9

    step = 0.002
    states = joined.at(np.arange(0, joined.duration, step))
    for order, limit in enumerate((LIMITS.speed, LIMITS.acceleration, LIMITS.jerk), 1):
        assert (np.abs(np.diff(states, order, axis=0)) / step**order <= 1.001 * limit).all()
    tips = ARM.pose(states)[:, :3, 3]
    assert np.linalg.norm(np.diff(tips, axis=0), axis=1).max() / step <= 1.005 * LIMITS.tool_speed

    covered = np.vstack([corners, corners[1], proved[-1][0], proved[-1]])
    pairs = np.r_[0, 1, np.arange(4, len(covered) - 1)]
    assert distance_to_segments(states[::5, None], covered[pairs], covered[pairs + 1]).min(axis=1).max() < 1e-4


def test_the_arm_keeps_moving_round_a_free_corner_and_stops_at_one_that_is_not():
    first, second = legs(CORNERS[:3])
    flowing, stopping = (blend(first, second, LIMITS, lambda path, free=free: free) for free in (True, False))
    assert flowing.duration < first.duration + second.duration - 0.2
    assert np.abs(flowing.velocities[5:-5]).max(axis=1).min() > 0.1
    np.testing.assert_allclose(stopping.at(first.duration), CORNERS[1])
    assert not stopping.at(first.duration, 1).any()


def test_a_passage_knows_its_stage_and_gives_the_corners_to_the_unguarded_one():
    passed, kinds = [], ("retreat", "transit", "approach")
    stages = [
        Stage(LegKind(kind), leg, then=lambda kind=kind: passed.append(kind))
        for kind, leg in zip(kinds, legs(CORNERS), strict=True)
    ]
    passage = Passage(stages, LIMITS, anywhere)
    parts = list(passage.split(passage.trajectory.swept()))
    assert [stage.kind for stage, _ in parts] == list(kinds)
    assert distance_to_segments(parts[0][1], CORNERS[0], CORNERS[1]).max() < 1e-3
    assert distance_to_segments(parts[2][1], CORNERS[2], CORNERS[3]).max() < 0.005
    assert [stage.kind for stage, _ in passage.split(passage.trajectory.swept(0, 0.1))] == ["retreat"]

    seen = []
    for state in passage.trajectory.positions:
        passage.advance(state)
        seen.append(passage.stage.kind)
    assert (tuple(dict.fromkeys(seen)), passed) == (kinds, ["retreat", "transit"])
    passage.finish()
    assert tuple(passed) == kinds
