"""orchard harvest"""

import math
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

from orchard.arm import Arm, builtin_arm
from orchard.cli.harvest_result import harvest_result, planned
from orchard.cli.options import arm_from, settings_from
from orchard.cli.result import Result
from orchard.errors import InputError
from orchard.geometry import Array, transform
from orchard.harvest.planning.harvester import Harvester
from orchard.harvest.planning.offline import clear_home
from orchard.harvest.scene import scene_around
from orchard.harvest.settings import HarvestSettings
from orchard.io.obstacle_files import read_obstacles
from orchard.io.scene_file import SceneFile, is_views_file, read_scene, write_scene
from orchard.perception.settings import PerceptionSettings
from orchard.planning.obstacles import Obstacles, join


def run(options: Namespace) -> Result:
    flags = {"mode": options.mode, "soft_below_m": options.soft_below, "margin_m": options.margin}
    flags["seed"] = options.seed or None
    x, y, z, yaw = options.base or (0, 0, 0, 0)
    base = transform((x, y, z), (0, 0, math.radians(yaw)))
    if is_views_file(options.tree, options.encoding):
        from orchard.cli.harvest_views import harvest_views

        settings = settings_from(HarvestSettings, options.settings, beside=PerceptionSettings, **flags)
        perception = settings_from(PerceptionSettings, options.settings, beside=HarvestSettings)
        return harvest_views(options, _arm(options), base, settings, perception)
    if options.model:
        raise InputError("--model is for a views file, and this is a file of fruit")
    return _harvest_tree(options, base, settings_from(HarvestSettings, options.settings, **flags))


def _harvest_tree(options: Namespace, base: Array, settings: HarvestSettings) -> Result:
    file, described = _read_scene(options, settings.voxel_m), _arm(options)
    if options.save_scene:
        write_scene(options.save_scene, file)
    scene = scene_around(file.tree, base, file.others)
    arm = clear_home(described, scene, settings)
    plan = planned(Harvester(arm, scene, settings))

    def report(path: str) -> None:
        from orchard.report.harvest import write_harvest_report

        write_harvest_report(path, Path(options.tree).name, file, arm, base, plan)

    return harvest_result(plan, arm, described, file.names, report)


def _read_scene(options: Namespace, voxel: float) -> SceneFile:
    file = read_scene(options.tree, options.encoding)
    if not options.obstacles:
        return file
    more = join(
        [file.others, *(read_obstacles(path, voxel=voxel, fruit=file.tree.fruit) for path in options.obstacles)]
    )
    names = [more.name(n) for n in range(len(more)) if not 0 <= n - len(more.spheres) < len(more.capsules)]
    tree = replace(file.tree, branches=np.vstack([file.tree.branches, more.capsules]))
    others = Obstacles(spheres=more.spheres, boxes=more.boxes, names=names, apexes=more.apexes)
    return SceneFile(tree, file.names, others)


def _arm(options: Namespace) -> Arm:
    if options.arm and not (options.urdf or options.srdf or options.tool or options.tool_length):
        return builtin_arm(options.arm, joint_limits=options.joint_limits)
    if options.arm or not (options.urdf and options.tool):
        raise InputError("give either --arm, or --urdf and --tool, with --srdf if there is one")
    return arm_from(options, tool=options.tool, tool_length=options.tool_length)
