"""What a cloud has shown stays until it is seen to have gone."""

import numpy as np
import pytest

from orchard.errors import InputError
from orchard.harvest.grasping.grasps import sphere_directions
from orchard.harvest.running.sightings import SceneBuilder, Sighting
from orchard.harvest.settings import HarvestSettings, LookingSettings

EYE = np.array([0.3, -0.6, 0.6])
TWIG = np.linspace((0.2, 0.4, 0.6), (0.4, 0.4, 0.6), 60)
WALL = np.stack(np.meshgrid(np.linspace(-0.2, 0.8, 150), 3.0, np.linspace(0.3, 0.9, 90)), axis=-1).reshape(-1, 3)
ELSEWHERE = WALL * (1, -1, 1)


@pytest.fixture
def builder(ur5e):
    made = SceneBuilder(ur5e, HarvestSettings(), LookingSettings())
    made.on_base(0.0, still=True)
    made.on_fruit(0.0, [])
    return made


@pytest.mark.parametrize(
    ("later", "eye", "looks", "stays"),
    [(ELSEWHERE, EYE, 9, True), (WALL, None, 9, True), (WALL, EYE, 2, True), (WALL, EYE, 3, False)],
    ids=["out of view", "no known sensor", "missed twice", "seen through"],
)
def test_a_twig_outlasts_the_cloud_that_showed_it(builder, ur5e, later, eye, looks, stays):
    builder.on_cloud(0.1, TWIG, ur5e.home, eye)
    count = len(builder.scene().others.spheres)
    for _ in range(looks):
        builder.on_cloud(0.2, later, ur5e.home, eye)
    assert count > 10
    assert len(builder.scene().others.spheres) == count * stays


def test_a_picked_fruit_leaves_no_skin_behind(builder, ur5e):
    fruit = np.array([0.3, 0.5, 0.6])
    builder.on_fruit(0.1, [Sighting(fruit, 0.04, True)])
    builder.on_cloud(0.1, fruit + 0.04 * sphere_directions(200), ur5e.home)
    builder.on_cloud(0.2, ELSEWHERE, ur5e.home)
    builder.on_fruit(3.0, [])
    assert not len(builder.scene().others.spheres)


@pytest.mark.parametrize("points", [np.empty((0, 3)), np.full((500, 3), np.nan), np.r_[TWIG[:1], [[np.inf] * 3] * 500]])
def test_a_blind_sensor_is_no_scene(builder, ur5e, points):
    with pytest.raises(InputError, match="the sensor is blind"):
        builder.on_cloud(0.1, points, ur5e.home)
    assert builder.fault(0.1)


def test_a_stamp_in_the_future_is_not_fresh(builder, ur5e):
    builder.on_cloud(0.1, TWIG, ur5e.home)
    assert not builder.fault(0.2)
    builder.on_cloud(100.0, TWIG, ur5e.home)
    assert builder.fault(0.2)
