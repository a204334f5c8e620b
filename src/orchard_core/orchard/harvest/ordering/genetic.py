"""The order of TSP_RRT as published: a genetic algorithm on straight lengths, with a factor for blocked legs."""

import numpy as np
from numpy.random import Generator

from orchard.geometry import Array
from orchard.planning import CollisionChecker, Obstacles
from orchard.planning.points import point_robot

OBSTACLE_FACTOR = 1.2

_POPULATION = 120
_ELITE = 4
_MUTATION = 0.4
_PATIENCE = 60  # generations without a better tour, and three more for each place


def leg_costs(places: Array, obstacles: Obstacles, margin: float = 0.0, factor: float = OBSTACLE_FACTOR) -> Array:
    """The straight length between each two places, times the factor where that line is blocked."""
    checker = CollisionChecker(point_robot(places.min(axis=0), places.max(axis=0)), obstacles, margin=margin)
    first, second = np.indices((len(places),) * 2).reshape(2, -1)
    lengths = np.linalg.norm(places[first] - places[second], axis=1)
    costs = np.where(checker.motions_free(places[first], places[second]), lengths, factor * lengths)
    return costs.reshape(len(places), -1)


def tour_cost(costs: Array, orders: Array) -> Array:
    """From place 0, through each row of places, and back."""
    return costs[0, orders[..., 0]] + costs[orders[..., :-1], orders[..., 1:]].sum(axis=-1) + costs[orders[..., -1], 0]


def genetic_order(costs: Array, random: Generator) -> list[int]:
    """The places other than 0, which is home. Tournament selection, order crossover and inversion."""
    count = len(costs) - 1
    if count < 3:
        return list(range(1, count + 1))
    population = random.permuted(np.tile(np.arange(1, count + 1), (_POPULATION, 1)), axis=1)
    best, stale = np.inf, 0
    while True:
        population = population[np.argsort(tour_cost(costs, population), kind="stable")]
        cost = float(tour_cost(costs, population[0]))
        best, stale = min(best, cost), 0 if cost < best - 1e-12 else stale + 1
        if stale > _PATIENCE + 3 * count:
            return population[0].tolist()
        mothers, fathers = population[random.integers(_POPULATION, size=(2, 2, _POPULATION - _ELITE)).min(axis=0)]
        population[_ELITE:] = _inverted(_crossed(mothers, fathers, random), random)


def _stretches(shape: tuple[int, ...], random: Generator) -> tuple[Array, Array, Array]:
    low, high = np.sort(random.integers(shape[1], size=(2, shape[0], 1)), axis=0)
    index = np.arange(shape[1])
    return (index >= low) & (index <= high), low, high


def _crossed(mothers: Array, fathers: Array, random: Generator) -> Array:
    """Each child keeps a stretch of its mother, and has the rest in its father's order."""
    kept = _stretches(mothers.shape, random)[0]
    taken = np.zeros((len(mothers), mothers.shape[1] + 1), bool)
    np.put_along_axis(taken, mothers, kept, axis=1)
    children = mothers.copy()
    children[~kept] = fathers[~np.take_along_axis(taken, fathers, axis=1)]
    return children


def _inverted(orders: Array, random: Generator) -> Array:
    inside, low, high = _stretches(orders.shape, random)
    index = np.arange(orders.shape[1])
    mutate = inside & (random.random((len(orders), 1)) < _MUTATION)
    return np.take_along_axis(orders, np.where(mutate, low + high - index, index), axis=1)
