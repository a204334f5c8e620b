"""What truly happened in a simulation, and how well it went. The robot's own beliefs play no part."""

from dataclasses import dataclass, field

import numpy as np

from orchard.geometry import Array, wrap
from orchard.sim.world import World

_STANDING = 0.01  # m/s or rad/s
_ONE_MOVE_S = 0.08  # between two records of the arm


@dataclass
class Record:
    track: list[list[float]] = field(default_factory=list)  # time, x, y, yaw
    arm: list[list[float]] = field(default_factory=list)  # the same and the joints, while the arm moves
    taken: list[list[float]] = field(
        default_factory=list
    )  # the time and the number of each fruit that the tool took off
    binned: list[int] = field(default_factory=list)
    dropped: list[int] = field(default_factory=list)  # taken, and then lost
    knocked_off: list[int] = field(default_factory=list)
    bruises: list[list[float]] = field(default_factory=list)  # a fruit's number, and the hardest contact that it met
    contacts: int = 0  # of the base and of the arm, apart from the touches
    touches: list[list[float]] = field(default_factory=list)  # the time and the peak force of each, by a slow tool
    grips: list[list[float]] = field(default_factory=list)  # the time of each, and how far off the nearest fruit was

    @property
    def fruit_per_hour(self) -> float:
        return 3600 * len(self.binned) / self.track[-1][0] if self.track else 0.0

    def seconds(self) -> dict[str, float]:
        """How long the base moved, the arm moved, and both stood."""
        track, arm_steps = np.reshape(self.track, (-1, 4)), np.diff([row[0] for row in self.arm])
        steps = np.diff(track, axis=0)
        driving = float(steps[np.abs(steps[:, 1:]).max(axis=1) > _STANDING * steps[:, 0], 0].sum())
        moving = float(arm_steps[arm_steps < _ONE_MOVE_S].sum())
        rest = float(steps[:, 0].sum()) - driving - moving
        return {"driving": driving, "the arm moving": moving, "standing: looking, planning and gripping": rest}


@dataclass(frozen=True, eq=False)
class Score:
    alleys: int
    alleys_done: int
    turns_done: int
    contacts: int
    wrong_alley: bool
    early_turns: int  # the robot left an alley, or ended the route, more than a metre before its last tree
    distance_m: float
    errors: Array  # while it moves between the rows: distance driven (m), lateral (m), heading (degrees)

    def summary(self) -> dict[str, object]:
        lateral, heading = np.abs(self.errors[:, 1:]).T
        driven = bool(len(lateral))
        return {
            "alleys": self.alleys,
            "alleys_done": self.alleys_done,
            "turns": self.alleys - 1,
            "turns_done": self.turns_done,
            "contacts": self.contacts,
            "lateral_rms_m": float(np.sqrt(np.mean(lateral**2))) if driven else None,
            "lateral_max_m": float(lateral.max()) if driven else None,
            "heading_mean_deg": float(heading.mean()) if driven else None,
            "wrong_alley": self.wrong_alley,
            "early_turns": self.early_turns,
            "distance_m": self.distance_m,
        }


def score(world: World, record: Record) -> Score:
    scenario, layout = world.scenario, world.layout
    _, x, y, yaw = np.array(record.track).reshape(-1, 4).T
    along, across = layout.from_world(x, y)
    steps = np.hypot(np.diff(x, prepend=x[:1]), np.diff(y, prepend=y[:1]))
    driven, facing = np.cumsum(steps), yaw - layout.direction(along)

    errors = [np.empty((0, 3))]
    alleys_done = entered = early_turns = since = 0
    for number in range(scenario.alleys):
        alley, forward = scenario.first_alley + number, (-1) ** number
        (start, end), full = layout.span(alley), layout.full_span(alley)
        aside = across - layout.centres[alley]
        heading = wrap(facing - np.pi * number)
        inside = (np.abs(aside) < layout.widths[alley] / 2) & (np.arange(len(x)) >= since) & (np.abs(heading) < 1)
        between = np.flatnonzero(inside & (along > start) & (along < end))
        if not len(between):
            break
        entered += 1
        moving = between[steps[between] > 0.005]
        lateral = forward * layout.side * aside[moving] - scenario.offset_m
        errors.append(np.column_stack([driven[moving], lateral, np.degrees(heading[moving])]))
        since = between[-1]
        if (forward * along[inside]).max() < forward * full[forward > 0] - 1:
            early_turns = 1
            break
        alleys_done += 1

    # Well inside the block, the alleys must come one after another.
    deep = (along > layout.starts.max() + 1) & (along < layout.ends.min() - 1)
    visited = np.searchsorted(layout.rows, across[deep]) - scenario.first_alley
    visited = visited[np.diff(visited, prepend=-99) != 0]
    wrong_alley = not np.array_equal(visited, np.arange(len(visited)))
    turns_done, distance = max(entered - 1, 0), float(steps.sum())
    return Score(
        scenario.alleys, alleys_done, turns_done, record.contacts, wrong_alley, early_turns, distance, np.vstack(errors)
    )
