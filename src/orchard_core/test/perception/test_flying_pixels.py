import numpy as np
import pytest

from orchard.perception.flying_pixels import flying_pixels


def post_before_leaves():
    depth, solid = np.full((9, 9), 1.4, np.float32), np.zeros((9, 9), bool)
    depth[:, :3], solid[:, :3] = 1.0, True
    return depth, solid


@pytest.mark.parametrize(
    ("column", "at", "flies"),
    [
        (3, 1.2, True),
        (3, 1.01, False),  # the post's own edge
        (3, 0.8, False),  # a twig that stands before the post
        (6, 1.2, False),  # a lone glimpse of a twig
    ],
)
def test_only_a_lone_pixel_behind_the_rim_of_a_surface_flies(column, at, flies):
    depth, solid = post_before_leaves()
    depth[4, column], solid[4, column] = at, True
    assert np.argwhere(flying_pixels(depth, solid, 0.003)).tolist() == [[4, column]] * flies


def test_a_twig_that_leaves_a_post_at_a_slant_is_kept():
    depth, solid = post_before_leaves()
    depth[4, 3:], solid[4, 3:] = 1.2 + 0.01 * np.arange(6), True
    assert not flying_pixels(depth, solid, 0.003).any()
