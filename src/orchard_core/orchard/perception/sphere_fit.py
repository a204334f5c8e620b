"""Fits balls to what a camera saw of some fruit: ranges along rays, and the four edges of each box.

Every array has one row for each fruit. A ball is a centre in the optical frame, and a radius.
"""

from typing import NamedTuple

import numpy as np

from orchard.geometry import Array

_ROUNDS = 7
_GUESSES = 24
_INDEPENDENT_RANGES = 30  # neighbouring pixels share their errors, so more of them than this add nothing
_PIXELS_A_RANGE = 4
_OUT_OF_ROUND = 0.08  # a fruit's surface and outline stray this share of its radius from a ball's
_RADIUS_SPREAD = 0.25  # as a share of the usual radius
_LEAST_UNCERTAINTY_M = 0.002
_HIDDEN_EDGE = 5  # how many times less an edge is trusted when something stands before it
_SAME_VOTE = 0.6  # radii, within which two samples' votes support each other
_LEAST_OUTLIER_SIGMAS = 3
_FIRST_OUTLIER, _NARROWING = 0.8, 0.75  # radii, and the share of that which is left after each round
_LONGEST_STEP = 0.4  # radii, in one round
_LEAST_HALF_CHORD = 0.3  # radii; a ray that grazes or misses the ball is given this, to keep its derivatives finite


class Surface(NamedTuple):
    rays: Array  # (fruit, samples, 3), of unit length
    ranges: Array  # (fruit, samples)
    trust: Array  # (fruit, samples): from 0, for no depth or no skin, to 1
    pixels_a_sample: Array  # (fruit,)


class Outline(NamedTuple):
    """The planes through the camera and a box's left, top, right and bottom."""

    normals: Array  # (fruit, 4, 3), pointing into the box
    hidden: Array  # (fruit, 4): the fruit may well go on beyond this edge
    error: float  # the standard deviation of an edge, in radians


def first_guess(surface: Surface, axes: Array, angular_radii: Array) -> Array:
    """Each sample votes for the distance at which a ball that fills the box would pass through it.

    A leaf in front votes for another distance than the fruit does, and is outvoted or not trusted.
    """
    angles = angular_radii[:, None]
    off_axis2 = (1 - _dot(surface.rays, axes) ** 2) / angles**2
    bulge = np.sqrt((1 - off_axis2).clip(0.05))  # how far before the centre the surface is, in radii
    votes = surface.ranges / (1 - angles * bulge)
    # Only some of the votes are tried as guesses: trusted ones, from all over the box.
    scattered = surface.trust * np.random.default_rng(0).random(votes.shape[1])
    tried = np.take_along_axis(votes, np.argsort(-scattered)[:, :_GUESSES], axis=1)
    misses = (votes[:, None] / tried[..., None].clip(1e-3) - 1) / (_SAME_VOTE * angles[..., None])
    support = _dot((1 - misses**2).clip(0), surface.trust)
    distances = np.take_along_axis(tried, support.argmax(axis=1)[:, None], axis=1)
    return distances * np.hstack([axes, angles])


def fit_balls(
    guesses: Array, surface: Surface, outline: Outline, noise_at_1m: float, usual_radius: float
) -> tuple[Array, Array, Array]:
    """Reweighted least squares.

    Returns the balls; each centre's standard deviation in its worst direction; and how well, from 0 to 1, each sample
    agrees with its ball.
    """
    balls, depths, roughness = guesses, guesses[:, 2:3], _OUT_OF_ROUND * guesses[:, 3:]
    range_error = np.hypot(noise_at_1m * depths**2, roughness)
    edge_error = np.hypot(outline.error * depths, roughness)
    edge_slopes = np.concatenate([outline.normals, -np.ones((len(balls), 4, 1))], axis=2)
    usual, prior = np.array([0, 0, 0, usual_radius]), np.diag([0, 0, 0, (_RADIUS_SPREAD * usual_radius) ** -2])
    for turn in range(_ROUNDS):
        errors, slopes, facing = _range_errors(balls, surface)
        # Tukey's weights, narrowing as the fit settles. Ranges near the rim say least.
        outlier = np.maximum(_LEAST_OUTLIER_SIGMAS * range_error, _FIRST_OUTLIER * guesses[:, 3:] * _NARROWING**turn)
        agreement = (1 - (errors / outlier) ** 2).clip(0) ** 2
        weights = surface.trust * agreement * facing**2
        samples_a_range = np.maximum(
            _PIXELS_A_RANGE / surface.pixels_a_sample, weights.sum(axis=1) / _INDEPENDENT_RANGES
        )
        weights /= range_error**2 * samples_a_range[:, None]

        # A box holds only what shows, and may hold a neighbour too, so an edge counts less the worse it fits.
        gaps = _dot(edge_slopes, balls)
        edge_errors = edge_error * np.where(outline.hidden & (gaps <= 0), _HIDDEN_EDGE, 1)
        edge_weights = 1 / (edge_errors**2 + gaps**2 / 2)

        # One Gauss-Newton step, for the ranges, the edges and the usual radius together.
        all_slopes = np.concatenate([slopes, edge_slopes], axis=1)
        weighted = all_slopes.transpose(0, 2, 1) * np.hstack([weights, edge_weights])[:, None]
        information = weighted @ all_slopes + prior + np.eye(4)  # the last keeps a hopeless fit solvable
        gradient = _dot(weighted, np.hstack([errors, gaps])) + (balls - usual) @ prior
        steps = np.linalg.solve(information, gradient[..., None])[..., 0]
        too_long_by = np.abs(steps).max(axis=1, keepdims=True) / (_LONGEST_STEP * balls[:, 3:])
        balls = balls - steps / np.maximum(1, too_long_by)
    variances = np.linalg.eigvalsh(np.linalg.inv(information)[:, :3, :3])[:, -1]
    return balls, np.sqrt(variances + _LEAST_UNCERTAINTY_M**2), agreement


def _range_errors(balls: Array, surface: Surface) -> tuple[Array, Array, Array]:
    """For each sample: the ball's range less the measured one, its derivatives, and how squarely the ray meets it."""
    centres, radii = balls[:, :3], balls[:, 3:]
    along = _dot(surface.rays, centres)
    aside2 = (centres**2).sum(axis=1, keepdims=True) - along**2
    half_chord = np.sqrt(np.maximum(radii**2 - aside2, (_LEAST_HALF_CHORD * radii) ** 2))
    by_centre = surface.rays * (1 - along / half_chord)[..., None] + centres[:, None] / half_chord[..., None]
    slopes = np.concatenate([by_centre, (-radii / half_chord)[..., None]], axis=2)
    return along - half_chord - surface.ranges, slopes, half_chord / radii


def _dot(tables: Array, vectors: Array) -> Array:
    """Each fruit's table times its vector."""
    return (tables @ vectors[..., None])[..., 0]
