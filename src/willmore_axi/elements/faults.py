"""Naming the term that is not finite on a shape."""

import numpy as np

from willmore_axi.elements import recording
from willmore_axi.elements.drag import drag_at
from willmore_axi.elements.newton import System
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.model.domains import presence_key
from willmore_axi.model.energy import users_terms_of
from willmore_axi.model.formula import derivatives, evaluated, formula, symbol


def last_fault(problem: Problem) -> str:
    """Return a sentence on a user's term that made the Lagrangian or a derivative not finite, if one last did."""
    shape = problem.spoilt
    for name, part in users_terms_of(problem.model).items():
        if not (shape and (density := part.terms(name)[0].density)):
            continue
        names = [each.label for each in recording.FIELD_SYMBOLS]
        values = {key: shape.field(k) for k, key in enumerate(names)}
        values |= problem.numbers_at(shape, values["[area]"])
        is_absent = values.get(presence_key(name.partition(".")[0]), 1) == 0  # outside the term's own domain
        formulas = [formula(density(recording.PLACE, {key: symbol(key) for key in problem.slots}))]
        for order in range(3):
            formulas = [each for key in names for each in derivatives(formulas, key)] if order else formulas
            with np.errstate(all="ignore"):
                total = np.where(is_absent, 0, sum(evaluated(formulas, values), np.zeros_like(values["[r]"])))
            if not np.isfinite(total).all():
                r, z = (values[key][~np.isfinite(total)][0] * problem.units.length for key in ("[r]", "[z]"))
                what = "has no finite derivative, but NaN or infinity," if order else "gives NaN or infinity"
                return (
                    f"The term {name!r}, {part}, {what} at (r, z) = ({r:.4g}, {z:.4g}). Look for a root, a logarithm "
                    "or a power of something that is not positive; a sphere's curvatures are negative."
                )
    return ""


def check_terms(problem: Problem, shape: Shape) -> None:
    """Refuse a start on which a user's term is not finite."""
    if problem.users_terms:
        system = System(problem, shape.mesh)
        if not system.linearise(shape, drag_at(shape, 1.0).table(shape, shape.fields)) and (
            fault := last_fault(problem)
        ):
            raise ValueError(fault)
