"""The error indicator for a term that is not smooth, so that no tail shows its error.

Such a term has an abs, a maximum or a minimum, reads a spline, or is a domain's own and fades with it.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from willmore_axi.elements import recording
from willmore_axi.elements.basis import ANALYSIS, POINTS, WEIGHTS
from willmore_axi.elements.layout import AREA, NODE_AREA
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.model.description import WHOLE_AREA, Description, Place
from willmore_axi.model.formula import Formula, evaluated, formula, symbol
from willmore_axi.surface.geometry import Array

_FINER = 8  # times as many points as the core's rule has, which miss a 64th as much of a kink
_MARGIN = 2.0  # for what they miss, and for the shape's own response
_NODES, _FINE_WEIGHTS = legendre.leggauss(_FINER * POINTS)
_TO_FINE = (legendre.legvander(_NODES, POINTS - 1) @ ANALYSIS).T


def kink_error(problem: Problem, shape: Shape) -> Array | float:
    """Return by about how much each element's integral of such terms differs from the exact one."""
    error: Array | float = 0.0
    whole = {WHOLE_AREA: shape.rows.item(-1, NODE_AREA)}  # as in the assembly, where it may miss what is held
    values = problem.numbers_at(shape, shape.field(AREA)) | whole
    for term in problem.terms:
        is_users = term in problem.users_terms
        is_rough = not term.is_smooth or (is_users and problem.tiling.fades and "." in term.name)
        if term.density and (is_users or is_rough) and (integrands := _integrands(term, is_rough, tuple(values))):
            fields = {each.label: shape.field(k) for k, each in enumerate(recording.FIELD_SYMBOLS)}
            (coarse,) = evaluated([integrands[0]], values | fields)
            fields = {key: field @ _TO_FINE for key, field in fields.items()}
            numbers = problem.numbers_at(shape, fields[recording.area.label]) | whole
            (fine,) = evaluated([integrands[1]], numbers | fields)
            error = error + _MARGIN * np.nan_to_num(np.abs(coarse @ WEIGHTS - fine @ _FINE_WEIGHTS / 2))
    return error


@lru_cache(maxsize=256)
def _integrands(term: Description, is_rough: bool, names: tuple[str, ...]) -> tuple[Formula, ...]:
    """Return a term's energy per unit ξ, as the core has it and exactly, if it is not smooth."""
    assert term.density
    values = {name: symbol(name) for name in names}
    both = [
        recording.AREA_ELEMENT * formula(term.density(x, values)) for x in (recording.PLACE, Place(*recording.PLACE))
    ]
    return tuple(both) if is_rough or both[0] is not both[1] or both[1].piecewise else ()
