"""Shapes whose figures are known, and their outlines as image tools trace them."""

import contourpy
import numpy as np
from matplotlib.path import Path

_AROUND = [(-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1)]  # left, down, right, up


def whole(half):
    """Both sides of a half profile that starts at a pole."""
    return np.concatenate([half[:0:-1] * (-1, 1), half])


def placed(points, tilt=0.0, centre=(0.0, 0.0)):
    turned = (points @ (1, 1j)) * np.exp(1j * tilt)
    return np.column_stack([turned.real, turned.imag]) + centre


def mask_of(outline):
    """Which pixels have their centres inside an outline with positive coordinates, indexed by [y, x]."""
    y, x = np.mgrid[: int(outline[:, 1].max()) + 3, : int(outline[:, 0].max()) + 3]
    return Path(outline).contains_points(np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape)


def marching_squares(mask):
    """As scikit-image's find_contours."""
    return max(contourpy.contour_generator(z=1.0 * mask).lines(0.5), key=len)


def staircase(mask):
    """As ImageJ's wand: the corners of the pixels' edges."""
    middles = marching_squares(mask)
    before, after = middles[:-1], middles[1:]
    corners = np.where(before % 1 > 0, before, np.where(after % 1 > 0, after, (before + after) / 2))
    return corners_only(corners + 0.5)


def border_pixels(mask):
    """As OpenCV's findContours: the centres of the outermost pixels, from the first in the top row."""
    y, x = np.argwhere(mask)[0]
    chain, heading = [(x, y)], 2
    for _ in range(mask.size):
        turns = ((heading + turn) % 8 for turn in range(-2, 6))
        heading = next(way for way in turns if mask[y + _AROUND[way][1], x + _AROUND[way][0]])
        x, y = x + _AROUND[heading][0], y + _AROUND[heading][1]
        if (x, y) == chain[0]:
            break
        chain.append((x, y))
    return np.array(chain, dtype=float)


def border_corners(mask):
    """As findContours with CHAIN_APPROX_SIMPLE."""
    return corners_only(border_pixels(mask))


def corners_only(loop):
    return loop[(loop - np.roll(loop, 1, axis=0) != np.roll(loop, -1, axis=0) - loop).any(axis=1)]


TRACERS = (marching_squares, staircase, border_pixels, border_corners)
