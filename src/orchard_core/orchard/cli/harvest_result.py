"""What orchard harvest prints, whether it was given a tree or views."""

from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, replace

from tqdm import tqdm

from orchard.arm import Arm
from orchard.cli.result import Result
from orchard.harvest.outcomes import Status
from orchard.harvest.planning.harvester import Harvester, HarvestPlan, plan_harvest

_STATUSES = (Status.PICKED, Status.UNREACHABLE, Status.BLOCKED, Status.FAILED)
_TABLES = ("times", "positions", "velocities")


def planned(harvester: Harvester) -> HarvestPlan:
    with tqdm(unit=" fruit", delay=1, disable=None, leave=False) as bar:
        return plan_harvest(harvester, progress=bar.update)


def harvest_result(
    plan: HarvestPlan, arm: Arm, described: Arm, names: list[str], report: Callable[[str], None]
) -> Result:
    """`arm` is the `described` one, or a copy with another home."""
    lines = []
    if arm is not described:
        lines.append(f"The arm's home is in the tree, so it starts from {arm.home.round(3).tolist()} instead.")
    # The command has four statuses, and unripe fruit is one more thing that it cannot take.
    outcomes = [replace(o, status=Status.BLOCKED) if o.status == Status.SKIPPED else o for o in plan.outcomes]
    counts = Counter(outcome.status for outcome in outcomes)
    for o in outcomes:
        if o.status.was_thwarted:
            lines.append(f"fruit {o.id}{f' ({names[o.id]!r})' if names else ''}: {o.status}, {o.reason}")
    lines.append(f"{len(plan.outcomes)} fruit: " + ", ".join(f"{counts[s]} {s}" for s in _STATUSES))
    if plan.legs and (plan.legs[-1].trajectory.positions[-1] != arm.home).any():
        lines.append("No way home was found from the last fruit.")
    lines.append(f"{plan.motion_s:.1f} s of motion, planned in {plan.planning_s:.2f} s")
    legs = [
        {"fruit": leg.fruit, "kind": leg.kind, **{name: getattr(leg.trajectory, name).tolist() for name in _TABLES}}
        for leg in plan.legs
    ]
    document = {
        "joints": list(arm.joint_names),
        "home": arm.home.tolist(),
        "fruit": [asdict(o) | ({"name": names[o.id]} if names else {}) for o in outcomes],
        "planning_s": plan.planning_s,
        "motion_s": plan.motion_s,
        "legs": legs,
    }
    return Result(document, lines, report)
