"""What a problem's terms mean on a surface that is not one of revolution, and which have no meaning there."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, NoReturn

import numpy as np

from willmore_axi.elements.problem import Problem
from willmore_axi.model.description import Description, Place, Rim
from willmore_axi.model.energy import GROUPS, terms_of
from willmore_axi.model.formula import ZERO, Formula, derivatives, formula, symbol
from willmore_axi.model.formula import evaluated as formulas_at
from willmore_axi.model.held import HELD
from willmore_axi.model.obstacles import contacts_of
from willmore_axi.stability.displaced import COS, GAUSSIAN, MEAN, SIN, R, Z
from willmore_axi.surface.ends import Axis, Ends, Free
from willmore_axi.surface.geometry import Array

# The parts of a description that are understood here, or that do not bear on the energy.
_UNDERSTOOD = {"name", "coefficients", "density", "rim", "acts_at", "spring"}
_UNDERSTOOD |= {"pulls_rims", "doubt", "objection", "exactly", "lasting", "fixed"}
_POSITION, _NORMAL, _CURVATURES = ({x.label for x in pair} for pair in ((R, Z), (SIN, COS), (MEAN, GAUSSIAN)))
_ANY_ENDS = Free(), Free()  # a term that no symmetric motion of a rim can change may still feel a wave along it


class _Anywhere(Place):
    """A place whose mean and Gaussian curvatures are variables in their own right."""

    mean_curvature: Any = MEAN
    gaussian_curvature: Any = GAUSSIAN


_PLACE = _Anywhere(*(symbol(f"[{name}]") for name in Place._fields))


class Lagrangian(NamedTuple):
    """The energy less the work of what is held, as formulas in the symbols of a problem's slots."""

    density: Formula
    line_tension: Formula
    held: dict[str, Formula]  # the density of each
    springs: dict[str, Formula]  # likewise, by the name of its strength
    landscapes: tuple[tuple[Formula, Formula], ...]  # the gradient in (r, z) of each potential that the surface feels


def lagrangian_of(problem: Problem) -> Lagrangian:
    """Return a problem's Lagrangian in three dimensions, or refuse it with the reason."""
    for group in GROUPS.keys() - {"extras"}:
        if getattr(problem.model, group):
            _refuse(f"a model with {group}", "their borders can move out of round, which is not modelled")
    for name in contacts_of(problem.model):
        _refuse(f"true contact with {name!r}", "a contact line can move out of round. Give it an adhesion and a reach")
    terms = terms_of(problem.model, _ANY_ENDS if problem.has_rims else problem.ends)
    return _read(terms, problem.ends, tuple(problem.held), tuple(problem.slots))


def _refuse(what: str, why: str) -> NoReturn:
    raise ValueError(
        f"Modes that break the symmetry cannot be found for {what}: {why}. "
        "unstable_modes and modes(m=0) still give the axisymmetric ones."
    )


@lru_cache(maxsize=64)
def _read(
    terms: tuple[Description, ...], ends: Ends | None, held: tuple[str, ...], names: tuple[str, ...]
) -> Lagrangian:
    c = {name: symbol(name) for name in names}
    for name in set(held) - HELD.keys():
        _refuse(f"a held {name}", "it is not an integral over the surface")
    amounts = {name: formula(HELD[name].density(_PLACE)) for name in held}
    densities = {f"a held {name}": c[f"<{name}>"] * amount for name, amount in amounts.items()}
    line_tension, springs = ZERO, {}
    for term in terms:
        what = f"the term {term.name!r}"
        for part in sorted(set(term._fields) - _UNDERSTOOD):
            if getattr(term, part) != term._field_defaults.get(part):
                _refuse(what, f"its {part.replace('_', ' ')} is known for surfaces of revolution only")
        densities[what] = formula(term.density(_PLACE, c) if term.density else 0)
        if term.spring:
            springs[term.strength] = formula(term.spring.density(_PLACE, c))
            densities[what] += c[term.strength] * c[f"<{term.name}>"] * springs[term.strength]
        if term.rim:
            per_length, per_turn = _rim_parts(what, formula(term.rim(Rim(R, Z, COS), c)), names)
            line_tension, densities[what] = line_tension + per_length, densities[what] + per_turn * GAUSSIAN
    landscapes = [each for what, density in densities.items() for each in _landscapes(what, density, ends, names)]
    return Lagrangian(sum(densities.values(), ZERO), line_tension, amounts, springs, tuple(landscapes))


def _rim_parts(what: str, energy: Formula, names: Sequence[str]) -> tuple[Formula, Formula]:
    """Return a rim's energy as a line tension and, by the Gauss-Bonnet theorem, a Gaussian rigidity."""
    by_r, by_z, by_conormal = (derivatives([energy], each.label)[0] for each in (R, Z, COS))
    if by_z is not ZERO or (by_r.symbols | by_conormal.symbols).difference(names):
        _refuse(what, "its energy at a rim is known for a circle only")
    return by_r / (2 * math.pi), by_conormal / (-2 * math.pi)


def _landscapes(what: str, density: Formula, ends: Ends | None, names: Sequence[str]) -> list[tuple[Formula, Formula]]:
    """Return the gradients of a density's potentials, once it is seen to have a meaning in three dimensions.

    It may be a function of position and curvature, plus the flux of a field. The field's divergence is a pressure.
    """
    for label in sorted(density.symbols.difference(names, _POSITION, _NORMAL, _CURVATURES)):
        _refuse(
            what,
            f"it reads the {label.strip('[]').replace('_', ' ')}, which only a surface of revolution has. "
            "Write it with r, z, mean_curvature and gaussian_curvature",
        )
    outward, upward = (derivatives([density], each.label)[0] for each in (SIN, COS))
    if outward is ZERO and upward is ZERO:
        return [_gradient(density)] if density.symbols & _POSITION else []
    if (outward.symbols | upward.symbols) & (_NORMAL | _CURVATURES):
        _refuse(what, "it depends on the normal, and is not the flux of a field")
    for end in ends or ():
        if isinstance(end, Axis) and _is_singular(outward):
            _refuse(what, "it is a point force on a pole, where the curvature is infinite")
        if isinstance(end, Free):
            _refuse(what, "a free rim that warps has no one height, and bounds no flat disc")
        if not isinstance(end, Axis) and end.moves[1] and (Z.label in outward.symbols or upward is not ZERO):
            _refuse(what, "a rim that slides along z can warp, and then bounds no flat disc")
    pressure = _gradient(outward)[0] + outward / R + _gradient(upward)[1]
    anywhere = {label: 1 + math.sin(k) / 3 for k, label in enumerate(sorted(density.symbols | _POSITION))}
    anywhere |= dict.fromkeys(_NORMAL, 0.0)
    gradients = _gradient(density), _gradient(pressure)  # that of a uniform pressure is only rounding
    return [gradient for gradient in gradients if np.hypot(*evaluated(gradient, anywhere)) > 1e-12]


def _gradient(potential: Formula) -> tuple[Formula, Formula]:
    return derivatives([potential], R.label)[0], derivatives([potential], Z.label)[0]


def _is_singular(radial: Formula) -> bool:
    """Return whether a field flows out of the axis itself."""
    (near, far), *_ = evaluated([radial * R], dict.fromkeys(radial.symbols, 1.0) | {R.label: np.array([1e-12, 1e-6])})
    return bool(abs(near) > abs(far) / 2)


def evaluated(formulas: Sequence[Formula], values: Mapping[str, Any]) -> list[Array]:
    """Return the values of a few small formulas, each with the shape of r."""
    return [each + 0 * values[R.label] for each in formulas_at(list(formulas), values)]
