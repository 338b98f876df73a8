"""Curvatures, the local tension and the stretch against arc length."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from willmore_axi import checks
from willmore_axi.equilibria.along import QUANTITIES, spans_of, values_along
from willmore_axi.equilibria.results import Equilibrium, curve_of
from willmore_axi.flow.results import Run, State
from willmore_axi.plot.domains import colour_of, draw_key
from willmore_axi.plot.style import flat_axes, label_axis, next_line, overridden, widened
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve

_TOGETHER = {"mean_curvature": "sum", "meridional_curvature": "meridional", "azimuthal_curvature": "azimuthal"}


def along(x: Curve | State | Run | Equilibrium, name: str = "curvatures", ax: Axes | None = None, **style: Any) -> Axes:
    """Draw a quantity against the arc length from the first end, with each domain shaded.

    Parameters
    ----------
    x : Curve, State, Run or Equilibrium
        A run shows its last shape.
    name : str
        "mean_curvature", "gaussian_curvature", "meridional_curvature" or "azimuthal_curvature", with the paper's
        sign; "curvatures" for both principal ones and their sum; an equilibrium's "local_tension"; or a
        `Skeleton`'s "stretch" round the axis.
    ax : Axes, optional
        The default is a new figure.
    **style
        Properties of Matplotlib's lines, such as ``color`` and ``label``.

    Returns
    -------
    Axes

    Examples
    --------
    >>> coat = wa.Energy(tension=0.05, domains={"coat": wa.Domain.helfrich(40.0, c0=0.8)})
    >>> wa.plot.along(wa.find_equilibrium(wa.shapes.patch(30.0), coat), "local_tension").figure.savefig("coat.png")
    """
    curve, spans = curve_of(x), spans_of(x)
    labels = _TOGETHER if checks.choice("name", name, ("curvatures", *QUANTITIES)) == "curvatures" else {name: None}
    series = {key: values_along(x, key) for key in labels}
    ax = flat_axes(ax)
    lengths = np.append(0, geometry.norm(np.diff(curve.points, axis=0)).cumsum())
    for key, values in series.items():
        ax.plot(lengths, values, **overridden({**next_line(ax), "label": labels[key]}, style))
    for number, (first, last) in enumerate(spans.values(), 1):
        ax.axvspan(lengths[first], lengths[last], color=colour_of(number), alpha=0.25, linewidth=0)
    if limits := widened(*ax.dataLim.intervaly):
        ax.set_ylim(limits)
    else:
        ax.autoscale(axis="y")
    label_axis(ax.xaxis, "arc length")
    label_axis(ax.yaxis, name.replace("_", " "))
    if spans or ax.get_legend_handles_labels()[0]:
        draw_key(ax, spans)
    return ax
