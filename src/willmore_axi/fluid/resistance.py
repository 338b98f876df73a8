"""The drag of the fluids and of the membrane on a moving vesicle.

With the viscosity outside as 1 and that inside as λ, the membrane pushes on the fluids with the traction f that solves

    G f = [(1 + λ)/2 − (1 − λ) D] v − v∞,

where G and D are the single and the double layer. It is solved by Galerkin's method, with polynomials on each panel for
the normal and the tangential part of f. In that frame a uniform pressure on any run of panels is represented exactly,
so that fluid does not leak through the membrane past a narrow neck.
"""

import math

import numpy as np
from scipy.linalg import lapack

from willmore_axi.elements.basis import ANALYSIS, POINTS
from willmore_axi.fluid.description import Fluid, has_far_flow
from willmore_axi.fluid.layers import MODES, layers_on
from willmore_axi.fluid.panels import LEGENDRE, Panels, centroid_of
from willmore_axi.linalg.jit import kernel
from willmore_axi.linalg.lanes import row, total
from willmore_axi.surface.geometry import Array

# Added to G, relative to its diagonal. Behind a neck of radius ρ, G has an eigenvalue of the order of ρ³, which for the
# narrowest necks would fall below the quadrature's error and take either sign.
_PERMEABILITY = 1e-13
_BATCH = 16  # target panels at a time, which bounds the memory of the layers before they are projected


class Galerkin:
    """The boundary-integral equation on some panels. A field has the axes panel, component (r, z) and Gauss point."""

    def __init__(self, panels: Panels, ratio: float = 1.0) -> None:
        count, self._ratio = len(panels.widths), ratio
        self._tests, self._scales = np.empty((count, 2 * MODES, 2 * POINTS)), np.empty(count * 2 * MODES)
        _fill_tests(panels, self._tests)
        single = np.empty((count, 2 * MODES, count * 2 * MODES))
        double = np.empty((count, 2 * MODES, count * 2 * POINTS * (ratio != 1)))
        for first in range(0, count, _BATCH):
            last = min(first + _BATCH, count)
            for layer, out in zip(layers_on(panels, first, last, ratio != 1), (single, double), strict=True):
                if out.size:
                    np.matmul(self._tests[first:last], layer.reshape(last - first, 2 * POINTS, -1), out=out[first:last])
        self._double = double.reshape(count * 2 * MODES, -1)
        matrix = single.reshape(count * 2 * MODES, -1)
        _regularise(panels, self._scales, matrix)
        self._factors, self._pivots, _ = lapack.dgetrf(matrix.T, overwrite_a=True)  # of the transpose, with no copy

    def moments(self, fields: Array) -> Array:
        """Return the work of each traction of the basis, in columns, on each of these fields, in rows."""
        by_panel = fields.reshape(len(fields), -1, 2 * POINTS).transpose(1, 0, 2)
        moments = np.empty((len(fields), len(self._tests), 2 * MODES))
        np.matmul(by_panel, self._tests.transpose(0, 2, 1), out=moments.transpose(1, 0, 2))
        return moments.reshape(len(fields), -1)

    def left_side(self, fields: Array, moments: Array) -> Array:
        """Return the moments of [(1 + λ)/2 − (1 − λ) D] v for each of these fields v, whose own moments are given."""
        if self._ratio == 1:
            return moments
        series = (fields.reshape(-1, POINTS) @ ANALYSIS.T).reshape(len(fields), -1)
        return np.asarray((1 + self._ratio) / 2 * moments - (1 - self._ratio) * (series @ self._double.T))

    def tractions(self, moments: Array) -> Array:
        """Return, for each row of moments, the coefficients of the traction whose single layer has them."""
        right = (moments * self._scales).T
        return np.asarray(lapack.dgetrs(self._factors, self._pivots, right, trans=1, overwrite_b=True)[0].T)


@kernel
def _fill_tests(panels: Panels, tests: Array) -> None:
    """Write the basis of tractions times the Gauss points' areas, by panel, basis function, and entry of a field."""
    for e in range(len(tests)):
        for k in range(MODES):
            for q in range(POINTS):
                weight = LEGENDRE[k, q] * panels.areas[e, q]
                dr, dz = weight * panels.tangents[e, 0, q], weight * panels.tangents[e, 1, q]
                tests[e, k, q], tests[e, k, POINTS + q] = -dz, dr
                tests[e, MODES + k, q], tests[e, MODES + k, POINTS + q] = dr, dz


@kernel
def _regularise(panels: Panels, scales: Array, matrix: Array) -> None:
    """Make G regular, then scale its rows, and write their scales.

    A uniform pressure moves nothing. Letting it pass through the membrane changes no motion that keeps the volume.
    """
    fluxes, area, length = scales, 0.0, 0.0  # of each traction of the basis, until the scales are known
    for e in range(len(panels.widths)):
        area, length = area + total(row(panels.areas, e)), length + panels.widths[e]
        for k in range(2 * MODES):
            fluxes[2 * MODES * e + k] = total(row(panels.areas, e) * row(LEGENDRE, k)) if k < MODES else 0.0
    for i in range(len(matrix)):
        matrix[i, i] *= 1 + _PERMEABILITY
        leak = fluxes[i] * length / (area * len(panels.widths))
        for j in range(len(matrix)):
            matrix[i, j] += leak * fluxes[j]
    for i in range(len(matrix)):
        scale = scales[i] = 1 / math.sqrt(abs(matrix[i, i]))
        for j in range(len(matrix)):
            matrix[i, j] *= scale


def far_flow(fluid: Fluid, r: Array, z: Array, centre: float) -> Array:
    """Return the undisturbed velocity. Its components are the second axis."""
    return np.stack([-fluid.extension / 2 * r, fluid.extension * (z - centre) - fluid.poiseuille * r**2], axis=1)


class Resistance:
    """How the fluids and the membrane resist some motions, which are fields of velocity.

    The generalised force is ``matrix @ rates − load``. The fluid is in the solver's units.
    """

    def __init__(self, panels: Panels, motions: Array, fluid: Fluid) -> None:
        self._panels, self._radial, self._membrane = panels, motions[:, :, 0], fluid.membrane
        equation = Galerkin(panels, fluid.inside or 1.0)
        moments = equation.moments(motions)
        self._tractions = equation.tractions(equation.left_side(motions, moments))
        self.matrix: Array = moments @ self._tractions.T
        if fluid.membrane:  # it dissipates 4η (v_r / r)² per area
            shears = self._radial * (np.sqrt(4 * fluid.membrane * panels.areas) / panels.points[:, 0])
            self.matrix += shears.reshape(len(motions), -1) @ shears.reshape(len(motions), -1).T
        self._undisturbed = np.zeros(moments.shape[1])
        if has_far_flow(fluid):
            flow = far_flow(fluid, panels.points[:, 0], panels.points[:, 1], centroid_of(panels))
            self._undisturbed = equation.tractions(equation.moments(flow[None]))[0]
        self.load: Array = moments @ self._undisturbed

    def traction(self, rates: Array) -> Array:
        """Return the force per area that drives the motions at these rates, along the normal and the tangent."""
        traction = (rates @ self._tractions - self._undisturbed).reshape(-1, 2, MODES) @ LEGENDRE[:MODES]
        if self._membrane:
            radial = 4 * self._membrane * np.tensordot(rates, self._radial, 1) / self._panels.points[:, 0] ** 2
            traction[:, 0] -= radial * self._panels.tangents[:, 1]
            traction[:, 1] += radial * self._panels.tangents[:, 0]
        return np.asarray(traction)
