"""Runs and branches to draw."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import willmore_axi as wa
from willmore_axi.branches.points import SpecialPoint
from willmore_axi.branches.results import Branch
from willmore_axi.equilibria.results import Equilibrium


@pytest.fixture(autouse=True)
def _close_figures():
    plt.close("all")  # tests in other folders may have left some
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def run():
    return wa.evolve(
        wa.shapes.disc(edges=48),
        wa.Energy(),
        t_end=0.02,
        scheme=wa.Kappa(1e-4),
        conserve=("area", "volume"),
        save_at=[0.005, 0.01],
    )


def _resting(energy):
    return Equilibrium(
        curve=wa.shapes.sphere(edges=16),
        model=wa.Energy(),
        energy=energy,
        error_estimate=0.0,
        unstable_modes=0,
        tension=0.0,
        pressure=0.0,
        held={},
        tolerance=1e-6,
    )


def _branch(parameter, energy, modes, special=(), name="reduced_volume"):
    points = [
        SpecialPoint(
            kind=kind,
            name=name,
            parameter=parameter[index],
            equilibrium=_resting(energy[index]),
            _nearby_curve=wa.shapes.sphere(edges=16),
            _nearby_parameter=0.0,
        )
        for kind, index in special
    ]
    return Branch(
        name=name,
        parameter=np.array(parameter, dtype=float),
        energy=np.array(energy, dtype=float),
        tension=np.zeros(len(modes)),
        pressure=np.zeros(len(modes)),
        force=np.zeros(len(modes)),
        unstable_modes=np.array(modes),
        curves=tuple(wa.shapes.spheroid(1.0, 1 / (1 + index), 16) for index in range(len(modes))),
        special_points=tuple(points),
        start=_resting(energy[0]),
        message="",
    )


@pytest.fixture
def make_branch():
    """Return a function that builds a Branch from lists. Its special points are pairs (kind, index)."""
    return _branch
