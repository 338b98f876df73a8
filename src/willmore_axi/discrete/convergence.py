"""Errors, and experimental orders of convergence."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from willmore_axi import checks
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array

_FEWEST_SAMPLES = 4096  # of the reference, among which the search for each nearest point starts
_CANDIDATES = 4  # nearest samples that are tried: where the curve crosses itself, the first may be on the wrong sheet
_PROJECTIONS = 6  # Gauss-Newton steps. Each cuts the offset along the curve by the distance times the curvature.


def distance(curve: Curve, reference: Curve, norm: str = "max") -> float:
    """Return the distance from a curve's points to the smooth curve through a reference's points.

    The smooth curve is a cubic spline, so a reference with edges of length h adds an error of order h⁴. The distance is
    one-sided: it does not see a part of the reference that the curve lacks.

    Parameters
    ----------
    curve, reference : Curve
    norm : {"max", "l2"}
        The largest distance d; or the root of ``(d², |X_ρ|)ʰ``, the lumped integral along the curve.

    Examples
    --------
    >>> round(wa.discrete.distance(wa.shapes.sphere(1.1, edges=10), wa.shapes.sphere()), 6)
    0.1
    """
    checks.instance("curve", curve, Curve)
    checks.instance("reference", reference, Curve)
    checks.choice("norm", norm, ("max", "l2"))
    size = geometry.extent(reference.points)
    distances = size * _distances(curve.points / size, reference.points / size, reference.periodic)
    if norm == "max":
        return float(distances.max())
    return float(np.sqrt(geometry.make_mesh(curve.points, curve.periodic).weight @ distances**2))


def _distances(points: Array, reference: Array, periodic: bool) -> Array:
    """Return each point's distance from the interpolant, by projecting it on the pieces between nearby samples."""
    from scipy.spatial import KDTree  # this and the splines are slow to import

    from willmore_axi.surface.interpolant import interpolate

    spline = interpolate(reference, periodic).spline
    # The samples are about evenly spaced, and every knot is one, so that no piece holds a corner.
    knots = spline.x
    samples = np.union1d(knots, np.linspace(0, knots[-1], _FEWEST_SAMPLES))
    nearest = KDTree(spline(samples)).query(points, k=_CANDIDATES)[1]
    pieces = np.clip(np.hstack([nearest - 1, nearest]), 0, len(samples) - 2)
    low, high = samples[pieces], samples[pieces + 1]
    along = (low + high) / 2
    for _ in range(_PROJECTIONS):
        offset, tangent = points[:, None] - spline(along), spline(along, 1)
        along = np.clip(along + geometry.dot(offset, tangent) / geometry.dot(tangent, tangent), low, high)
    return np.asarray(geometry.norm(points[:, None] - spline(along)).min(axis=1))


@dataclass(frozen=True, eq=False, repr=False)
class EocTable:
    """The result of `eoc_table`. It prints like the paper's tables.

    Attributes
    ----------
    edges : array
    errors : dict of str to array
    orders : dict of str to array
        The order from each row to the next, so there is one entry fewer.

    Examples
    --------
    >>> wa.discrete.eoc_table([10, 20], error=[0.4, 0.1]).orders["error"].round(9).tolist()
    [2.0]
    """

    edges: Any
    errors: dict[str, Array]
    orders: dict[str, Array]

    def __repr__(self) -> str:
        columns = [["J", *map(str, self.edges)]]
        for name, errors in self.errors.items():
            columns.append([name, *(f"{error:.4e}" for error in errors)])
            columns.append(["EOC", "-", *(f"{order:.2f}" for order in self.orders[name])])
        aligned = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
        return "\n".join("  ".join(row) for row in zip(*aligned, strict=True))


def eoc_table(edges: ArrayLike, **errors: ArrayLike) -> EocTable:
    """Return errors with their experimental orders of convergence, log(e₁ / e₂) / log(J₂ / J₁).

    Parameters
    ----------
    edges : sequence of int
        The number of edges J of each run, rising.
    **errors : sequence of float
        A positive error for each run, under a name of your choice.

    Examples
    --------
    >>> wa.discrete.eoc_table([32, 64, 128], max=[1.3951e-02, 4.1092e-03, 1.1867e-03])
      J         max   EOC
     32  1.3951e-02     -
     64  4.1092e-03  1.76
    128  1.1867e-03  1.79
    """
    given = np.asarray(edges)
    if given.ndim != 1 or given.dtype.kind not in "fiu":
        raise TypeError(f"edges must be a list of whole numbers, not {edges!r}.")
    is_whole = np.all(np.isfinite(given) & (given == np.round(given)) & (given > 0))
    if not (len(given) and is_whole and np.all(given[1:] > given[:-1])):
        raise ValueError(f"edges must be positive whole numbers that rise, not {given.tolist()}.")
    if not errors:
        raise ValueError("eoc_table needs at least one list of errors, such as max=[0.4, 0.1].")
    counts = given.astype(np.int64)
    columns = {name: _checked_errors(name, values, len(counts)) for name, values in errors.items()}
    orders = {name: -np.diff(np.log(values)) / np.diff(np.log(counts)) for name, values in columns.items()}
    return EocTable(counts, columns, orders)


def _checked_errors(name: str, values: ArrayLike, count: int) -> Array:
    errors = np.asarray(values)
    if errors.dtype.kind not in "fiu":
        raise TypeError(f"{name} must be a list of numbers, not {values!r}.")
    if errors.shape != (count,):
        raise ValueError(f"{name} must have one error for each of the {count} entries of edges, not {errors.tolist()}.")
    if not np.all(np.isfinite(errors) & (errors > 0)):
        raise ValueError(f"{name} must hold positive, finite errors to have an order, not {errors.tolist()}.")
    return errors.astype(float)
