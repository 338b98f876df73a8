"""What was read from a file, drawn over its points or its image."""

from collections.abc import Mapping
from math import ceil, sqrt
from typing import Any, NamedTuple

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
_MARGIN = 0.2  # likewise, round a close-up
_MOST_PIXELS = 1600  # across a picture
_GREYS = (0.005, 0.98)  # the quantiles that are black and white, so that a bright speck does not darken the rest
_ON_GREY = "deepskyblue", "gold"  # of the curve and the axis; these show on black and on white


class Panel(NamedTuple):
    """A contour to draw."""

    reading: Outline | Array | None  # bare points are a contour that gave no curve
    image: np.ndarray | None  # the part of its frame that is shown
    extent: tuple[float, float, float, float]  # of that part: left, right, bottom and top

    @classmethod
    def of(cls, reading: Outline | Array | None, image: np.ndarray | None, close_up: bool) -> "Panel":
        """Return a panel that keeps no more of an image than it can show, so that a hundred of them fit in memory."""
        if image is None:
            return cls(reading, None, (0, 0, 0, 0))
        upright, low, high = image[::-1], np.zeros(2, dtype=int), np.array(image.shape[::-1])
        if close_up and reading is not None:
            points = _points(reading)
            margin = _MARGIN * np.ptp(points, axis=0).max()
            low, high = np.clip([points.min(axis=0) - margin, points.max(axis=0) + margin], low, high).astype(int)
        step = int(np.ceil((high - low).max() / (_MOST_PIXELS / 4 if close_up else _MOST_PIXELS)))
        part = upright[low[1] : high[1] : step, low[0] : high[0] : step].copy()
        left, bottom = low - step / 2
        return cls(reading, part, (left, left + step * part.shape[1], bottom, bottom + step * len(part)))


def traces(panels: Mapping[str, Panel]) -> Figure:
    """Draw a panel for each title, in the file's coordinates."""
    columns = ceil(sqrt(len(panels)))
    rows, side = ceil(len(panels) / columns), max(6 / columns, 2.8)
    figure = plt.figure(figsize=(side * columns, side * rows + 0.4), layout="constrained")
    legend: dict[object, Line2D] = {}
    for place, (title, (reading, image, extent)) in enumerate(panels.items(), 1):
        ax = figure.add_subplot(rows, columns, place)
        if reading is not None:
            ax.plot(*_points(reading).T, ".", color=COLOURS[1], markersize=4 if image is None else 3, label="points")
        found = _draw_reading(ax, reading, image is not None) if isinstance(reading, Outline) else "no curve"
        ax.set_title(f"{title}\n{found}", fontsize="medium" if columns == 1 else "small", parse_math=False)
        if image is None:
            ax.set_aspect("equal", adjustable="datalim")
            if isinstance(reading, Outline) and reading.factors[1] < 0:
                ax.invert_yaxis()  # as the image that it was traced in shows it
        else:
            darkest, lightest = np.quantile(image, _GREYS)
            limits = {"vmin": darkest, "vmax": lightest} if darkest < lightest else {}
            ax.imshow(image, cmap="gray", origin="lower", extent=extent, **limits)
            ax.set(xlim=extent[:2], ylim=extent[2:])
        names = ("r column", "z column") if image is None else ("x (pixels)", "z (pixels)")
        for axis, name in zip((ax.xaxis, ax.yaxis), names, strict=True):
            label_axis(axis, name if columns == 1 else "")
        legend |= {line.get_label(): line for line in ax.lines}
    if legend:
        options: dict[str, Any] = {"loc": "outside lower center", "ncols": len(legend), "frameon": False}
        figure.legend(handles=list(legend.values()), **options)
    return figure


def _points(reading: Outline | Array) -> Array:
    return reading.as_traced(reading.points) if isinstance(reading, Outline) else reading


def _draw_reading(ax: Axes, outline: Outline, on_image: bool) -> str:
    """Draw the axis, and the curve on both sides of it. Return what was found, in words."""
    half = path(outline.curve.points, outline.curve.periodic)
    curve_colour, axis_colour = _ON_GREY if on_image else (COLOURS[0], GUIDE)
    heights = outline.points[:, 1]
    overhang = _AXIS_OVERHANG * np.ptp(outline.points, axis=0).max()
    axis = np.array([(0, heights.min() - overhang), (0, heights.max() + overhang)])
    ax.plot(*outline.as_traced(axis).T, "-.", color=axis_colour, linewidth=1, label="axis")
    both = np.concatenate([half, [(np.nan, np.nan)], half * (-1, 1)])
    ax.plot(*outline.as_traced(both).T, color=curve_colour, linewidth=1.2, label="curve")
    return f"tilt {round(np.degrees(outline.frame.tilt), 1) + 0:g}°, smooth {outline.smooth:.3g}"
