"""What hard-wall contact asks of the trial mesh, and what it adds to an eigenvalue's error."""

import math

import numpy as np

from willmore_axi.elements.basis import WEIGHTS
from willmore_axi.elements.contact import bodies_of, gaps_of
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.sharp_limit import layer_of, load_scale
from willmore_axi.flow.results import SolverError
from willmore_axi.model.description import STIFFNESS
from willmore_axi.model.obstacles import contacts_of
from willmore_axi.stability.trials import Grid

_SHORTEST = 0.01  # layer widths: the narrowest ring has longer elements
_MISSED = 0.9  # the share of a contact's force by which a mesh that does not see it is off


def contact_element(problem: Problem, shape: Shape) -> float:
    """Return the length from which an element may be there to resolve a contact."""
    return _SHORTEST * layer_of(problem, shape) if contacts_of(problem.model) else math.inf


def penalty_error(problem: Problem, shape: Shape) -> float:
    """Return the share by which the penalty may shift an eigenvalue."""
    return layer_of(problem, shape) / load_scale(problem, shape) if contacts_of(problem.model) else 0.0


def force_error(problem: Problem, grid: Grid) -> float:
    """Return the share by which a grid's Gauss points miss the contact forces that balance its shape.

    The pressure has a kink at the edge of a contact, so no two rules agree on the force of a narrow one.
    """
    if not contacts_of(problem.model):
        return 0.0
    shape, (r, z) = grid.shape, grid.inputs[:2]
    stiffness, areas = problem.value(shape, STIFFNESS), 2 * math.pi * r * WEIGHTS * grid.widths[:, None]
    own = stiffness * (np.maximum(-gaps_of(problem, shape)[:, : shape.elements], 0) * shape.areas).sum(axis=(1, 2))
    seen = stiffness * (np.maximum(-bodies_of(problem, shape).gaps(r, z), 0) * areas).sum(axis=(1, 2))
    shares = np.abs(seen - own) / (own + problem.rigidity / shape.size.extent)
    error = float(shares[problem.is_hard].max())
    if error > _MISSED:
        raise SolverError(
            "The modes could not be found: a contact is too narrow for their mesh. Give the obstacle a short reach."
        )
    return error
