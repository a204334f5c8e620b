"""orchard reach"""

from argparse import Namespace
from collections import Counter
from dataclasses import asdict

import numpy as np

from orchard.arm import Arm, builtin_arm
from orchard.cli.options import arm_from
from orchard.cli.result import Result
from orchard.errors import InputError
from orchard.io.scene_file import read_scene
from orchard.mission.coverage import Coverage, Mount, Place
from orchard.trees import merge


def run(options: Namespace) -> Result:
    _require_between("--row-spacing", options.row_spacing, 0.5, 20)
    _require_between("--height", options.height, -10, 10)
    _require_between("--edge", options.edge, 0, options.row_spacing / 2)
    trees = merge([read_scene(path, options.encoding).tree for path in options.tree])
    fruit, arm = trees.fruit[trees.ripe], _arm(options)
    if not len(fruit):
        raise InputError(f"{options.tree[0]}: there is no ripe fruit to reach")
    if (beyond := np.abs(fruit[:, 1]) > options.row_spacing).mean() > 0.5:
        raise InputError(f"{beyond.sum()} fruit are beyond the next row; the row must lie along x, through y = 0")

    coverage, mount = Coverage(arm, fruit, options.row_spacing, options.edge), Mount.of(arm, options.height)
    places = coverage.places(mount)
    counts, share = Counter(places), coverage.share(mount)
    others = [(name, other, coverage.share(other)) for name, other in coverage.other_mounts()]
    lines = [f"{share:.0%} of {len(fruit)} ripe fruit is in reach, with the shoulder {_heights(mount)} up"]
    lines += [f"{counts[place] / len(fruit):.0%} is {place}" for place in list(Place)[1:] if counts[place]]
    lines += ["On other mounts, each at its best height:"]
    lines += [f"{own:6.0%}  {name}, {_heights(other)} up" for name, other, own in others]
    lines += ["Branches and leaves are left out, so less than this will be picked."]
    document = {
        "ripe": len(fruit),
        "share": share,
        "places": {place.value: counts[place] for place in Place},
        "mount": asdict(mount),
        "other_mounts": [{"name": name, "share": own, **asdict(other)} for name, other, own in others],
    }

    def report(path: str) -> None:
        from orchard.report.reach import write_reach_report

        rows = [(name, _heights(other), f"{own:.0%}") for name, other, own in others]
        write_reach_report(path, fruit, places, coverage.outline(mount), options.row_spacing, rows)

    return Result(document, lines, report)


def _require_between(flag: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise InputError(f"{flag} must be from {least:g} to {most:g} m, not {value:g}")


def _heights(mount: Mount) -> str:
    return f"{mount.lowest:.2f}" + (f" to {mount.highest:.2f} m" if mount.highest > mount.lowest else " m")


def _arm(options: Namespace) -> Arm:
    if options.arm and not (options.urdf or options.srdf or options.tool or options.tool_length):
        return builtin_arm(options.arm, vehicle=True, lift=options.lift, joint_limits=options.joint_limits)
    if options.arm or options.lift or not (options.urdf and options.tool):
        raise InputError("give either --arm, perhaps with --lift, or --urdf and --tool")
    return arm_from(options, tool=options.tool, tool_length=options.tool_length)
