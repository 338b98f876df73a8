"""A density with a kink, against the limit of smooth ones."""

from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx

import willmore_axi as wa
from willmore_axi.equilibria.statics import make_statics
from willmore_axi.model.description import UNIT_LENGTH, Description
from willmore_axi.model.formula import select
from willmore_axi.model.mollifier import mollified
from willmore_axi.stability.kinks import kinks_of
from willmore_axi.stability.lagrangian import lagrangian_of


def ramp(x):
    return np.maximum(x, 0)


def rounded(x):
    return (x + np.sqrt(x**2 + 1e-3**2)) / 2


def vesicle(part, tolerance=1e-6):
    energy = wa.Energy(extras={"own": part})
    return wa.find_equilibrium(wa.shapes.spheroid(1, 2), energy, area=12, reduced_volume=0.8, tolerance=tolerance)


DENSITIES = {
    "held along the axis by the kink alone": lambda x, ramp: 1.3 * ramp(x.z) + 0.7 * ramp(-x.z),
    "in a tube": lambda x, ramp: ramp(x.r - 0.6),
    "sucked": lambda x, ramp: x.z**2 - 3 * ramp(x.z - 0.5) * x.normal_z,
}


@pytest.mark.parametrize("name", DENSITIES)
def test_kink_has_the_energy_and_the_eigenvalues_of_its_smooth_limit(name):
    sharp = vesicle(wa.Term(lambda x: DENSITIES[name](x, ramp)))
    smooth = vesicle(wa.Term(lambda x: DENSITIES[name](x, rounded)), 1e-8)
    assert sharp.energy == approx(smooth.energy, rel=1e-5)
    assert sharp.stability().rates == approx(smooth.stability().rates, rel=3e-3)
    assert sharp.modes(1)[0] == approx(smooth.modes(1)[0], rel=5e-2)  # the limit that the manual states


@dataclass(frozen=True, repr=False)
class Suction(wa.Gravity):
    """A built-in term, in which the normal stands for a volume."""

    def terms(self, name):
        def density(x, c):
            unit = c[UNIT_LENGTH]
            return mollified(DENSITIES["sucked"](x._replace(z=x.z / unit), ramp), x) / unit**2

        return (Description(name, (), density, lasting=True),)


def test_kink_in_a_built_in_flux_counts_too():
    own = vesicle(wa.Term(lambda x: DENSITIES["sucked"](x, ramp)))
    assert vesicle(Suction(1.0)).stability().rates == approx(own.stability().rates, rel=1e-3)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: ramp(x.normal_z - 0.5), "kink in its dependence on the normal"),
        (lambda x: 0.1 * x.area, "reads the area"),
        (lambda x: x.r * x.normal_r, "reads the normal_r"),
    ],
)
def test_term_with_no_known_second_variation_is_refused(function, words):
    shape = vesicle(wa.Term(function))
    with pytest.raises(ValueError, match=f"'own'.*{words}"):
        shape.stability()
    assert shape.modes(1)[0][0] > 0


@dataclass(frozen=True, repr=False)
class Penalty(wa.Gravity):
    """A stiff floor, in two branches of which neither cancels."""

    def terms(self, name):
        def density(x, c):
            gap, width = x.z + 0.5, 0.1 * 1e12**-0.75
            root = np.sqrt(gap**2 + width**2)
            return 1e12 / 8 * select(gap, width**2 / (root + gap), root - gap) ** 2

        return (Description(name, (), density, lasting=True),)


def test_stiff_density_in_two_branches_that_join_smoothly_has_no_kink():
    shape = vesicle(wa.Gravity(0.0))
    statics = make_statics(shape.curve, wa.Energy(extras={"floor": Penalty(1.0)}), {"area": 12.0})
    crossing = statics.solver_shape(shape.curve)
    values = dict(zip(statics.problem.slots, crossing.values, strict=True))
    assert [kink.jump for kink in kinks_of(lagrangian_of(statics.problem), crossing, values)] == [0]


def test_sheet_that_lies_along_a_kink_is_refused_unless_the_density_is_smooth_there():
    def sheet(function):
        return wa.find_equilibrium(wa.shapes.patch(), wa.Energy(extras={"own": wa.Term(function)}))

    plain = sheet(lambda x: 0.0).stability().rates
    assert sheet(lambda x: abs(x.z) ** 3).stability().rates == approx(plain)
    for function in (lambda x: ramp(x.z) ** 2, lambda x: np.minimum(x.z, 0) ** 2):
        with pytest.raises(ValueError, match="lies along a kink"):
            sheet(function).stability()
