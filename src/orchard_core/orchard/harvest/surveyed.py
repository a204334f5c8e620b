"""A scene that comes from sensors, in which all that is not known to be free is an obstacle."""

from dataclasses import replace

import numpy as np

from orchard.geometry import Array, apply, invert
from orchard.harvest.scene import NOT_FREE, Scene, scene_around
from orchard.perception.cell_boxes import cell_boxes
from orchard.perception.space import Space
from orchard.perception.survey import Survey
from orchard.planning import Obstacles
from orchard.planning.obstacles import join
from orchard.trees import Tree

SOLID = "something solid that was seen"


def surveyed_scene(survey: Survey, base: Array, given: Obstacles | None = None) -> Scene:
    """`base` is the pose of the arm's root in the map. `given` are further solid things, in the map's frame."""
    cells, fruit = survey.cells, survey.fruit
    first, last = cell_boxes(cells.kinds != Space.FREE)
    upright = np.tile((0, 0, 0, 1), (len(first), 1))
    boxes = np.hstack([cells.low + cells.cell * (first + last) / 2, upright, cells.cell * (last - first) / 2])
    sensed = Obstacles(spheres=survey.solids, boxes=boxes, names=[SOLID] * len(survey.solids) + [NOT_FREE] * len(boxes))

    spheres = np.reshape([(*each.centre, each.radius) for each in fruit], (-1, 4))
    tree = Tree(np.empty((0, 7)), spheres, np.array([each.ripe for each in fruit], bool))
    plain = scene_around(tree, base, join([given or Obstacles(), survey.trellis, sensed]))
    return replace(
        plain,
        ids=tuple(each.id for each in fruit),
        cells=cells,
        base=base,
        soft_count=len(boxes),
        uncertainties={each.id: each.uncertainty for each in fruit},
        eyes={each.id: apply(invert(base), each.eyes) for each in fruit},
    )
