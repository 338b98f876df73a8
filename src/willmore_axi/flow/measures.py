"""Compiled measures of a polygon, for the history of an adaptive flow, which takes them at every step."""

import math

from willmore_axi.linalg.jit import kernel
from willmore_axi.schemes.problem import FEWEST_FOR_A_MARGIN
from willmore_axi.surface.geometry import Array


@kernel
def narrowest_neck(points: Array, periodic: bool) -> float:
    """Return the least local minimum of r off the axis, or inf. A rim can be one."""
    count, neck = len(points), math.inf
    for j in range(count):
        before = points[j - 1, 0] if j or periodic else math.inf
        after = points[j + 1, 0] if j + 1 < count else points[0, 0] if periodic else math.inf
        if 0 < points[j, 0] <= min(before, after):
            neck = min(neck, points[j, 0])
    return neck


@kernel
def largest_curvature(points: Array, periodic: bool) -> float:
    """Return the largest √(κ₁² + κ₂²), at the points that `schemes.problem.neck_and_curvature` takes."""
    count, largest = len(points), 0.0
    first, stop = (0, count) if periodic else (1, count - 1)
    if not periodic and count >= FEWEST_FOR_A_MARGIN:
        first, stop = first + (points[0, 0] == 0), stop - (points[-1, 0] == 0)
    for j in range(first, stop):
        k = j + 1 if j + 1 < count else 0
        in_r, in_z = points[j, 0] - points[j - 1, 0], points[j, 1] - points[j - 1, 1]
        out_r, out_z = points[k, 0] - points[j, 0], points[k, 1] - points[j, 1]
        before, after = math.sqrt(in_r**2 + in_z**2), math.sqrt(out_r**2 + out_z**2)
        turn_squared = (out_r / after - in_r / before) ** 2 + (out_z / after - in_z / before) ** 2
        largest = max(largest, (4 * turn_squared + ((in_z + out_z) / points[j, 0]) ** 2) / (before + after) ** 2)
    return math.sqrt(largest)
