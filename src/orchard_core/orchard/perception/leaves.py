"""Tells leaves from solid things in a frame, by colour and shape. What is in doubt is not a leaf.

Colour is judged in CIELAB, by redness (a*, negative for green) and yellowness (b*, negative for blue).
"""

import cv2
import numpy as np

from orchard.geometry import Array
from orchard.perception.masks import grown, share_round, wide_parts

_GREEN = -2  # the redness up to which a pixel is green
_WHITISH, _WHITISH_GREEN = 200, -6  # from this lightness of 255 it has to be greener, since white takes on any tint
_BLUEST = -14  # waxy leaves mirror the sky
_YELLOWEST, _YELLOWER_A_GREEN = 10, 3  # a leaf may be this yellow, and so much more for each unit that it is green
_DULL = 9  # how much redder than the frame's usual green a leaf in shade or in glare may look
_BURNT_OUT = 235  # a lightness
_PALE, _WIDEST_GLARE_M = 150, 0.03  # anything so pale and so wide is a post, a label or a face
_SURROUNDINGS_M, _LEAFY = 0.14, 0.06  # a dull pixel needs this share of green round it
_LONGEST_DULL_M, _LONGEST_GREEN_M = 0.12, 0.3  # of a leaf, and of leaves that run together with no edge between
# The most that a plain surface changes across three pixels. Its lightness may also change by a sixteenth of itself.
_PLAIN_LEVELS, _PLAIN_M = 4, 0.025
_LONGEST_STALK_M, _THINNEST_WOOD_M = 0.05, 0.011


def leaf_pixels(colour: Array, depth: Array, focal_px: float, fruit: Array) -> Array:
    """A mask of the pixels that have depth and show a leaf. `fruit` marks those that are known to show fruit.

    Four kinds of pixel are leaves: green ones, and among those, dull ones, glare, and small scraps of any colour.
    """
    seen = (depth > 0) & ~fruit
    lightness, redness, yellowness = _lab(colour)
    # Yellow things are a little green too, but far more yellow.
    yellowest = _YELLOWEST - _YELLOWER_A_GREEN * np.minimum(redness, 0)
    leaf_hue = seen & (yellowness >= _BLUEST) & (yellowness <= yellowest)
    green = leaf_hue & (redness <= _GREEN) & ((lightness < _WHITISH) | (redness <= _WHITISH_GREEN))
    if not green.any():
        return green
    pixel_m = float(depth[green].mean()) / focal_px
    reach = int(_SURROUNDINGS_M / 2 / pixel_m)
    among_leaves = seen & (share_round(green, reach) > _LEAFY * share_round(seen, reach))

    pale_things = grown(wide_parts(seen & ~green & (lightness >= _PALE), _WIDEST_GLARE_M / pixel_m))
    may_be_leaf, burnt_out = among_leaves & ~pale_things, lightness >= _BURNT_OUT
    # Depth spills over a leaf's edge, onto whatever shows behind it. That is often the burnt-out sky.
    glare = may_be_leaf & burnt_out
    # Where a camera shows leaves vividly, a grey thing is no leaf. Where it shows them nearly grey, it may be one.
    dull = may_be_leaf & ~burnt_out & ~green & leaf_hue & (redness < redness[green].mean() + _DULL)

    # A plain patch that is longer than leaves are is something else, whatever its colour.
    plain = (_changes(lightness) < _PLAIN_LEVELS + lightness // 16) & (_changes(depth) < _PLAIN_M)
    green_things = _long_patches(green & plain, depth, focal_px, _LONGEST_GREEN_M)
    dull_things = _long_patches(seen & ~green & plain & ~glare, depth, focal_px, _LONGEST_DULL_M)
    leaves = (green & ~green_things) | glare | (dull & ~dull_things)
    return leaves | (among_leaves & _scraps(seen & ~leaves, leaves | fruit, pixel_m))


def _lab(colour: Array) -> tuple[Array, Array, Array]:
    lightness, redness, yellowness = cv2.split(cv2.cvtColor(colour, cv2.COLOR_RGB2LAB))
    return lightness, redness.astype(np.int16) - 128, yellowness.astype(np.int16) - 128


def _scraps(rest: Array, known: Array, pixel_m: float) -> Array:
    """Stalks and the rims of leaves are reddish, but thinner and shorter than wood.

    Holes in the depth break a twig up, so its length is measured across them, though not across what is `known`.
    """
    _, labels, sizes, _ = cv2.connectedComponentsWithStats((grown(rest) & ~known).view(np.uint8))
    labels = labels.astype(np.intp)
    is_scrap = _diagonals(sizes) * pixel_m < _LONGEST_STALK_M
    is_scrap[labels[wide_parts(rest, _THINNEST_WOOD_M / pixel_m)]] = False
    return is_scrap.take(labels)


def _diagonals(sizes: Array) -> Array:
    """In pixels, of the box round each of OpenCV's connected components."""
    return np.hypot(sizes[:, cv2.CC_STAT_WIDTH], sizes[:, cv2.CC_STAT_HEIGHT])


def _changes(image: Array) -> Array:
    return cv2.morphologyEx(image, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))


def _long_patches(mask: Array, depth: Array, focal_px: float, length: float) -> Array:
    """The patches of a mask that are longer than so many metres, with their rims."""
    count, labels, sizes, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8), connectivity=4)
    depths = np.bincount(labels[mask], depth[mask], count) / sizes[:, cv2.CC_STAT_AREA].clip(1)
    is_long = _diagonals(sizes) * depths / focal_px > length
    return grown(is_long.take(labels), 2) if is_long.any() else np.zeros_like(mask)
