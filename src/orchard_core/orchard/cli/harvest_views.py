"""orchard harvest, when it is given a views file"""

import time
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from orchard.arm import Arm
from orchard.cli.harvest_result import harvest_result, planned
from orchard.cli.options import fetch_second_look
from orchard.cli.outputs import refuse_to_overwrite
from orchard.cli.result import Result
from orchard.geometry import Array
from orchard.harvest.planning.from_views import guarded_harvester, look_around
from orchard.harvest.settings import HarvestSettings
from orchard.io.obstacle_files import read_obstacles
from orchard.io.scene_file import SceneFile, write_scene
from orchard.io.views_file import read_views
from orchard.perception.settings import PerceptionSettings
from orchard.perception.surroundings import Look
from orchard.planning.obstacles import Obstacles, join
from orchard.trees import Tree


def harvest_views(
    options: Namespace, arm: Arm, base: Array, settings: HarvestSettings, perception: PerceptionSettings
) -> Result:
    views, notes = read_views(options.tree), []
    refuse_to_overwrite(options, views.files)
    if perception.second_look:
        fetch_second_look()
    if options.report:
        from orchard.report.photos import Album

        album = Album()

    def on_look(look: Look) -> None:
        bar.update()
        if look.blind:
            notes.append(f"{look.frame.name} has no depth at all, so it showed nothing to be free.")
        if len(look.people):
            notes.append(f"{look.frame.name} shows a person. The arm keeps {settings.people_margin_m:g} m from them.")
        if options.report:
            album.add_look(look)

    began = time.perf_counter()
    with tqdm(total=len(views.views), unit=" views", delay=1, disable=None, leave=False) as bar:
        surroundings = look_around(views, arm, base, perception, options.model, on_look)
    seeing_s, tracks, fruit = time.perf_counter() - began, surroundings.fruit.tracks, surroundings.fruit_spheres()
    given = join(
        [Obstacles(), *(read_obstacles(path, voxel=settings.voxel_m, fruit=fruit) for path in options.obstacles)]
    )
    harvester = guarded_harvester(arm, surroundings, base, settings, given)
    if options.save_scene:
        tree, others = harvester.scene.tree.moved(base), harvester.scene.others.moved(base)
        solid = Obstacles(spheres=others.spheres, boxes=others.boxes)
        write_scene(options.save_scene, SceneFile(Tree(others.capsules, tree.fruit, tree.ripe), others=solid))
    if harvester.checker.explain(harvester.arm.home):
        notes.append("The arm does not stand in free space. List the space round it under 'clear' in the views file.")
    plan = planned(harvester)

    def report(path: str) -> None:
        from orchard.report.views import write_views_report

        write_views_report(path, Path(options.tree).name, album, surroundings, given, harvester.arm, base, plan)

    result = harvest_result(plan, harvester.arm, arm, [], report)
    for entry, track in zip(result.document["fruit"], tracks, strict=True):
        entry |= {"centre": track.centre.tolist(), "radius": track.radius}
        entry |= {"uncertainty": track.uncertainty, "ripeness": track.ripeness}
    for entry, leg in zip(result.document["legs"], plan.legs, strict=True):
        entry["guarded"] = leg.guarded
    return replace(result, document=result.document | {"seeing_s": seeing_s}, lines=notes + result.lines)
