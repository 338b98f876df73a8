"""The rates at which small axisymmetric disturbances of an equilibrium decay in a fluid.

They are the eigenvalues of H y = rate × R y, where H is the Hessian of the Lagrangian and R the resistance, among the
changes y that keep the area and the volume.
"""

import numpy as np

from willmore_axi.elements.layout import COS, SIN, TURN, WIDTH, R
from willmore_axi.elements.newton import System
from willmore_axi.elements.shape import Shape
from willmore_axi.fluid.balance import Balance, Dense, travel_of
from willmore_axi.fluid.description import Fluid
from willmore_axi.surface.geometry import Array

_INFINITE = 1e10  # times the shift: a larger rate is that of a constraint, which rounding has made finite


def decay_rates(system: System, shape: Shape, fluid: Fluid, also_kept: list[str]) -> Array:
    """Return all the rates that the mesh has, in rising order and the solver's units. Travel that is free is left out.

    The system must hold a shape that could slide. also_kept names "area" and "volume" where it does not keep them.
    """
    balance = Balance(system, shape, fluid)
    moving, resistance = balance.moving, balance.resistance.matrix
    if system.problem.slides:  # the system holds its first pole, but the vesicle travels so that it feels no net force
        travel = travel_of(shape)[moving]
        resistance = resistance - np.outer(resistance @ travel, travel @ resistance) / (travel @ resistance @ travel)
    radius = shape.size.extent / 2
    shift = system.problem.rigidity / radius**3 / (1 + (fluid.inside or 1.0) + fluid.membrane / radius)
    balance.assemble(shape)
    forces = np.zeros((len(moving), len(shape.x)))
    forces[np.arange(len(moving)), moving] = -1
    compliance = Dense(system, shape, moving, shift * resistance).response(forces)[:, moving].T
    curvature = shape.field(TURN) / shape.field(WIDTH) + shape.field(SIN) / shape.field(R)
    for name in also_kept:
        weights = balance.panels.areas * (curvature if name == "area" else 1.0)
        normals = np.stack([weights * shape.field(SIN), weights * shape.field(COS)], axis=1)
        gradient = np.tensordot(balance.motions, normals, 3)
        compliance -= np.outer(compliance @ gradient, gradient @ compliance) / (gradient @ compliance @ gradient)
    inverses = np.linalg.eigvals(compliance @ resistance).real
    return np.sort(1 / inverses[np.abs(inverses) * shift * _INFINITE > 1] - shift)
