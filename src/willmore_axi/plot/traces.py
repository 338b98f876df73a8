"""What was read from a file, drawn over its points."""

from collections.abc import Mapping
from math import ceil, sqrt
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from willmore_axi.files.profiles import Outline
from willmore_axi.plot.style import COLOURS, GUIDE, label_axis
from willmore_axi.surface.geometry import Array, path

MOST_PANELS = 100
_AXIS_OVERHANG = 0.1  # of the outline's extent


def traces(readings: Mapping[str, Outline | Array]) -> Figure:
    """Draw a panel for each title, in the file's coordinates. Bare points are a contour that gave no curve."""
    columns = ceil(sqrt(len(readings)))
    rows, side = ceil(len(readings) / columns), max(6 / columns, 2.8)
    figure = plt.figure(figsize=(side * columns, side * rows + 0.4), layout="constrained")
    legend: dict[object, Line2D] = {}
    for place, (title, reading) in enumerate(readings.items(), 1):
        ax = figure.add_subplot(rows, columns, place)
        points = reading.as_traced(reading.points) if isinstance(reading, Outline) else reading
        ax.plot(*points.T, ".", color=COLOURS[1], markersize=4, label="points")
        found = _draw_reading(ax, reading) if isinstance(reading, Outline) else "no curve"
        ax.set_title(f"{title}\n{found}", fontsize="medium" if columns == 1 else "small", parse_math=False)
        ax.set_aspect("equal", adjustable="datalim")
        label_axis(ax.xaxis, "r column" if columns == 1 else "")
        label_axis(ax.yaxis, "z column" if columns == 1 else "")
        if isinstance(reading, Outline) and reading.factors[1] < 0:
            ax.invert_yaxis()  # as the image shows it
        legend |= {line.get_label(): line for line in ax.lines}
    options: dict[str, Any] = {"loc": "outside lower center", "ncols": len(legend), "frameon": False}
    figure.legend(handles=list(legend.values()), **options)
    return figure


def _draw_reading(ax: Axes, outline: Outline) -> str:
    """Draw the axis, and the curve on both sides of it. Return what was found, in words."""
    half = path(outline.curve.points, outline.curve.periodic)
    heights = outline.points[:, 1]
    overhang = _AXIS_OVERHANG * np.ptp(outline.points, axis=0).max()
    axis = np.array([(0, heights.min() - overhang), (0, heights.max() + overhang)])
    ax.plot(*outline.as_traced(axis).T, "-.", color=GUIDE, linewidth=1, label="axis")
    both = np.concatenate([half, [(np.nan, np.nan)], half * (-1, 1)])
    ax.plot(*outline.as_traced(both).T, color=COLOURS[0], linewidth=1.2, label="curve")
    return f"tilt {round(np.degrees(outline.frame.tilt), 1) + 0:g}°, smooth {outline.smooth:.3g}"
