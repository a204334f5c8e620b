"""From a views file to a harvester: looks at each view, and sets the arm down in what was seen."""

from collections.abc import Callable
from pathlib import Path

from orchard.arm import Arm
from orchard.errors import InputError
from orchard.files.access import naming
from orchard.geometry import Array
from orchard.harvest.planning.harvester import Harvester
from orchard.harvest.planning.offline import clear_home
from orchard.harvest.scene import solid_people
from orchard.harvest.settings import HarvestSettings
from orchard.harvest.surveyed import surveyed_scene
from orchard.io.views_file import Views
from orchard.perception.detector import Detector
from orchard.perception.settings import PerceptionSettings
from orchard.perception.space import working_bounds
from orchard.perception.surroundings import Look, Surroundings
from orchard.planning import Obstacles
from orchard.planning.obstacles import join


def look_around(
    views: Views,
    arm: Arm,
    base: Array,
    settings: PerceptionSettings,
    model: str | Path | None = None,
    on_look: Callable[[Look], object] = lambda look: None,
) -> Surroundings:
    """`base` is the pose of the arm's root in the views' frame. Only the space that the arm can reach is mapped."""
    surroundings = Surroundings(*working_bounds(arm, base), settings, Detector(settings, model))
    surroundings.space.declare_clear(views.clear)
    for scan in views.scans:
        surroundings.space.add_scan(scan.read(), scan.pose[:3, 3])
    blind = 0
    for view in views.views:
        frame = view.read()
        with naming(view.depth):
            look = surroundings.add(frame, closely=True)
        blind += look.blind
        on_look(look)
    if blind == len(views.views):
        raise InputError(f"{views.views[0].depth}: no pixel of any view has depth, so the camera was blind")
    return surroundings


def guarded_harvester(
    arm: Arm, surroundings: Surroundings, base: Array, settings: HarvestSettings, given: Obstacles | None = None
) -> Harvester:
    """Its arm has another home if the usual one is not in free space."""
    people = solid_people(surroundings.people, settings.people_margin_m)
    survey = surroundings.survey(range(len(surroundings.fruit.tracks)))
    scene = surveyed_scene(survey, base, join([people, given or Obstacles()]))
    return Harvester(clear_home(arm, scene, settings), scene, settings)
