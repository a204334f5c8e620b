"""Crowns that hang to one side of their trunks."""

import numpy as np
import pytest
from benchmarks.rowless import LIDAR_HEIGHT_M, box, leaves, pole, scan_of

from orchard import meshes
from orchard.api import NavigatorSettings, find_rows
from orchard.geometry import Pose2
from orchard.sim.caster import Caster


@pytest.mark.parametrize("seed", range(3))
def test_the_trunks_place_the_rows_under_lopsided_skirts(seed):
    random, parts = np.random.default_rng(seed), [box(0, 0, (200, 200, 1), floor=-1)]
    for x in np.arange(-13.5, 14, 3):
        for y in (-3, 3):
            parts.append(pole(x, y, 1.5, 0.06))
            parts += [
                leaves((x + random.normal(0, 0.5), y + random.normal(0.25, 0.4), z), 0.6, random) for z in (0.8, 1.3)
            ]
            parts.append(leaves((x + 1.5, y + random.normal(0.3, 0.4), 0.4), 0.4, random))
    points = scan_of([Caster(meshes.join(parts))], random, Pose2())
    rows = find_rows(points, NavigatorSettings(lidar_mount=(0, 0, LIDAR_HEIGHT_M, 0, 0, 0)))
    assert rows.offset_m == pytest.approx(0, abs=0.05)
