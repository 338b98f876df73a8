"""Bifurcation diagrams: the energy along branches of equilibria."""

import math
from collections.abc import Iterable, Sequence
from itertools import cycle, groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from willmore_axi import checks
from willmore_axi.branches.results import Branch
from willmore_axi.plot.sketches import draw_sketches
from willmore_axi.plot.style import COLOURS, GUIDE, flat_axes, label_axis
from willmore_axi.surface.geometry import Array

_MARKS: dict[str, dict[str, Any]] = {
    "fold": {"marker": "o", "markerfacecolor": "white"},
    "branch_point": {"marker": "s", "markerfacecolor": "black"},
}


def branches(
    branches: Branch | Iterable[Branch],
    ax: Axes | None = None,
    *,
    labels: Sequence[str] | str | None = None,
    energy_unit: float = 1.0,
    shapes: int = 0,
) -> Axes:
    """Draw the energy against the parameter: solid where a branch is stable, and dashed where it is not.

    A circle marks a fold and a square a branch point. Only axisymmetric modes count toward stability.

    Parameters
    ----------
    branches : Branch or list of Branch
        They must vary the same parameter.
    ax : Axes, optional
        The default is a new figure.
    labels : list of str, optional
        A name for each branch.
    energy_unit : float
        Divides the energy. With 8πα, the sphere has the energy 1.
    shapes : int
        How many small shapes to draw along each branch. All are scaled to one size.

    Returns
    -------
    Axes

    Examples
    --------
    >>> cell = wa.find_equilibrium(wa.shapes.red_blood_cell(), wa.Energy(), reduced_volume=0.65)
    >>> oblates = wa.follow_branch(cell, "reduced_volume", to=0.9)
    >>> wa.plot.branches(oblates, energy_unit=8 * np.pi, shapes=3).get_ylabel()
    'energy / 8πα'
    """
    family = _checked_branches(branches)
    names = _checked_labels(labels, len(family))
    unit, shapes = checks.positive("energy_unit", energy_unit), checks.whole("shapes", shapes, 0, 100)
    ax = flat_axes(ax)
    paths = [np.column_stack([branch.parameter, branch.energy / unit]) for branch in family]
    for branch, path, colour in zip(family, paths, cycle(COLOURS)):
        _draw_branch(ax, branch, path, colour)
    if shapes:
        ax.margins(0.12, 0.18)
        draw_sketches(ax, paths, [branch.curves for branch in family], shapes)
    label_axis(ax.xaxis, family[0].name.replace("_", " "))
    label_axis(ax.yaxis, _energy_label(unit, family[0].start.model.bending_rigidity))
    if entries := _legend_entries(family, names):
        ax.legend(handles=entries, frameon=False, fontsize="small")
    return ax


def _checked_branches(given: Any) -> list[Branch]:
    family = list(given) if isinstance(given, Iterable) else [given]
    if not family:
        raise ValueError("branches must hold at least one Branch.")
    for branch in family:
        checks.instance("Each of branches", branch, Branch)
    if len(names := sorted({branch.name for branch in family})) > 1:
        raise ValueError(f"The branches must vary the same parameter, not {' and '.join(names)}.")
    return family


def _checked_labels(labels: Any, count: int) -> list[str]:
    if labels is None:
        return []
    names = list(labels) if isinstance(labels, Iterable) and not isinstance(labels, str) else [labels]
    if len(names) != count:
        raise ValueError(f"labels must hold one name for each of the {count} branches, not {len(names)}.")
    return [str(name) for name in names]


def _draw_branch(ax: Axes, branch: Branch, path: Array, colour: str) -> None:
    start = 0
    for unstable, stretch in groupby(_unstable_steps(branch)):
        stop = start + len(list(stretch))
        ax.plot(*path[start : stop + 1].T, color=colour, linestyle="--" if unstable else "-", linewidth=1.8)
        start = stop
    if len(path) == 1:
        ax.plot(*path.T, color=colour, marker=".")
    for point, index in zip(branch.special_points, _special_indices(branch), strict=True):
        ax.add_line(_mark(point.kind, *path[[index]].T))


def _special_indices(branch: Branch) -> list[int]:
    """Return where the special points lie in the arrays."""
    return [
        int(np.lexsort(np.abs([branch.energy - point.equilibrium.energy, branch.parameter - point.parameter]))[0])
        for point in branch.special_points
    ]


def _unstable_steps(branch: Branch) -> Any:
    """Return whether each step is unstable. A special point is marginal, so the step's other end decides."""
    unstable = np.asarray(branch.unstable_modes) > 0
    marginal = np.zeros(len(unstable), dtype=bool)
    marginal[[0, *_special_indices(branch)]] = True  # a branch may have set out from a branch point
    decided = unstable & ~marginal
    return decided[:-1] | decided[1:] | (unstable[:-1] & unstable[1:])


def _mark(kind: str, x: Any, y: Any) -> Line2D:
    return Line2D(x, y, linestyle="", color="black", markersize=5.5, zorder=4, gid=kind, **_MARKS[kind])


def _energy_label(unit: float, rigidity: float) -> str:
    if unit == 1:
        return "energy"
    named = {"8πα": 8 * math.pi * rigidity, "α": rigidity}
    return f"energy / {next((name for name in named if math.isclose(named[name], unit)), f'{unit:.4g}')}"


def _legend_entries(family: list[Branch], names: list[str]) -> list[Line2D]:
    entries = [Line2D([], [], color=colour, label=name) for name, colour in zip(names, cycle(COLOURS))]
    if any(_unstable_steps(branch).any() for branch in family):
        entries.append(Line2D([], [], color=GUIDE, linestyle="--", label="unstable"))
    for kind in sorted({point.kind for branch in family for point in branch.special_points}):
        entries.append(_mark(kind, [], []))
        entries[-1].set_label(kind.replace("_", " "))
    return entries
