"""The polynomials and the Gauss rule of one element, whose parameter ξ runs from 0 to 1.

The slope is linear between the element's nodes, plus bubbles (P_k − P_{k−2}) / 2 of the degrees k = 2 to 8, with P the
Legendre polynomials. The last bubbles' coefficients therefore tell how well the element resolves it.
"""

import numpy as np
from numpy.polynomial import legendre

DEGREE = 8
BUBBLES = DEGREE - 1
POINTS = 12  # as many as linalg.lanes works on at once

_x, _w = legendre.leggauss(POINTS)
XI, WEIGHTS = (_x + 1) / 2, _w / 2
_VALUES = legendre.legvander(_x, POINTS)

# From values at the Gauss points to Legendre coefficients.
ANALYSIS = np.ascontiguousarray((2 * np.arange(POINTS)[:, None] + 1) * _VALUES[:, :POINTS].T * WEIGHTS)

# The Legendre coefficients of the bubbles, and then of the functions that are 1 at the left and at the right node.
SERIES = np.zeros((DEGREE + 1, POINTS + 1))
SERIES[:BUBBLES] = (np.eye(BUBBLES, POINTS + 1, 2) - np.eye(BUBBLES, POINTS + 1)) / 2
SERIES[BUBBLES:, :2] = (0.5, -0.5), (0.5, 0.5)

BASIS = SERIES @ _VALUES.T
BASIS_SLOPES = np.ascontiguousarray(2 * legendre.legder(SERIES, axis=1) @ _VALUES[:, :POINTS].T)

# From f at the Gauss points to ∫ f less its linear part, which is zero at both nodes: as a series, and at those points.
BRIDGE_SERIES = legendre.legint(ANALYSIS, lbnd=-1) / 2
BRIDGE_SERIES[:2] -= WEIGHTS / 2
BRIDGE = _VALUES @ BRIDGE_SERIES
BRIDGE_COLUMNS = np.ascontiguousarray(BRIDGE.T)

# The same for the area so far, which passes between its nodes' values by a cubic that is flat at both. At a pole the
# area grows as ξ², so a linear passage would make it negative whenever Newton's method has yet to close its link.
AREA_BLEND = XI**2 * (3 - 2 * XI)
AREA_BRIDGE = BRIDGE + np.outer(XI - AREA_BLEND, WEIGHTS)
AREA_BRIDGE_COLUMNS = np.ascontiguousarray(AREA_BRIDGE.T)

# From a function's departure from its chord, at the Gauss points, to the bubbles that best match its derivative.
_CURVATURES = 4 * legendre.legder(SERIES[:BUBBLES], 2, axis=1) @ _VALUES[:, : POINTS - 1].T
PROJECTION = np.ascontiguousarray((-_CURVATURES * WEIGHTS / (2 * np.arange(2, DEGREE + 1)[:, None] - 1)).T)
