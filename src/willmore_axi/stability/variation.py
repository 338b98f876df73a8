"""The second variation's matrices, from a tape of its integrand."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from willmore_axi.elements.basis import POINTS, WEIGHTS
from willmore_axi.elements.compiler import Compiler
from willmore_axi.elements.tape import run
from willmore_axi.linalg.jit import inlined, kernel
from willmore_axi.model.formula import Formula, derivatives, symbol
from willmore_axi.stability.displaced import FIELDS, GAUSSIAN, INPUTS, MEAN, MERIDIONAL, ORDER, Displaced, R, jets
from willmore_axi.stability.trials import FIELD_OF, FUNCTIONS, Trials
from willmore_axi.surface.geometry import Array, Indices

MOTIONS = symbol("[motion 0]"), symbol("[motion 1]")  # inputs too: the normal parts of the motions to leave out
_JETS = [each.label for field in FIELDS for each in jets(field)]


class Tape(NamedTuple):
    """Instructions, and the registers that hold their results. The values are a problem's slots and then m."""

    code: Indices
    constants: Array
    body: int  # where the instructions start that vary along the curve
    registers: int
    hessian: Indices  # of the Lagrangian by the jets, for each unit of arc length and of angle
    across: Indices  # the normal displacement's coefficient of each jet
    rows: Indices  # likewise for the integrand of each constraint: the motions, and then the integrals
    hoop_stiffness: int  # the density's second derivative by the azimuthal curvature


@lru_cache(maxsize=64)
def recorded(density: Formula, integrals: tuple[Formula, ...], fields: str, names: tuple[str, ...]) -> Tape:
    """Return the tape of a density's second variation in these fields, and of the integrals' first."""
    surface = Displaced(fields)
    second = R * surface.integrand(density).second
    gradient = [derivatives([second], jet)[0] for jet in _JETS]
    upper = [derivatives(gradient[k:], jet) for k, jet in enumerate(_JETS)]
    hessian = [[upper[min(i, j)][abs(i - j)] for j in range(len(_JETS))] for i in range(len(_JETS))]
    firsts = [R * motion * surface.across for motion in MOTIONS] + [R * surface.integrand(f).first for f in integrals]
    across, *rows = zip(*(derivatives([surface.across, *firsts], jet) for jet in _JETS), strict=True)
    hoop = density
    for _ in range(2):
        hoop = derivatives([hoop], MEAN.label)[0] + MERIDIONAL * derivatives([hoop], GAUSSIAN.label)[0]

    compiler = Compiler((*INPUTS, *MOTIONS), (*names, ORDER.label))
    registers, extent = compiler.add([hoop, *across, *(x for row in (*hessian, *rows) for x in row)])
    lookup = np.vectorize(registers.__getitem__, otypes=[np.intp])
    results = lookup(hessian), lookup(across), lookup(rows), registers[hoop]
    return Tape(compiler.code, compiler.constants, extent.body, compiler.registers, *results)


def coefficients(tape: Tape, values: Array, inputs: Array, wanted: Indices) -> Array:
    """Return these registers at each element's Gauss points."""
    out = np.empty((len(wanted), *inputs.shape[1:]))
    _sample(tape, values, inputs, _registers(tape), wanted, out)
    return out


def matrices(
    tape: Tape, values: Array, inputs: Array, widths: Array, trials: Trials, rows: Indices
) -> tuple[Indices, Indices, Array, Array]:
    """Return a Pencil's layout, stiffness and mass, with a constraint for each of these rows of the tape."""
    firsts, offsets = np.empty((2, trials.unknowns + len(rows)), np.intp)
    stiffness, mass = np.zeros((2, _lay_out(trials.places, trials.unknowns, firsts, offsets)))
    element = Element(_registers(tape), np.empty(FUNCTIONS.shape), np.empty((len(_JETS), POINTS)))
    _assemble(tape, values, inputs, widths, trials.places, trials.factors, rows, element, offsets, stiffness, mass)
    return firsts, offsets, stiffness, mass


def _registers(tape: Tape) -> Array:
    return np.zeros((tape.registers, POINTS))


class Element(NamedTuple):
    """What one element's assembly writes on the way."""

    registers: Array
    jets: Array  # of each function
    stresses: Array  # the Hessian times one function's jets


@kernel
def _lay_out(places: Indices, unknowns: int, firsts: Indices, offsets: Indices) -> int:
    """Write where each row starts and is kept, and return the count of entries."""
    for i in range(len(firsts)):
        firsts[i] = i if i < unknowns else 0
    for own in places:
        least = unknowns
        for place in own:
            least = min(least, place) if place >= 0 else least
        for place in own:
            if place >= 0:
                firsts[place] = min(firsts[place], least)
    total = 0
    for i in range(len(firsts)):
        offsets[i], total = total - firsts[i], total + i + 1 - firsts[i]
    return total


@inlined
def _run_on(tape: Tape, values: Array, inputs: Array, e: int, registers: Array) -> None:
    for k in range(len(inputs)):
        for q in range(POINTS):
            registers[k, q] = inputs[k, e, q]
    run(tape, tape.body if e else 0, len(tape.code), values, registers)


@kernel
def _sample(tape: Tape, values: Array, inputs: Array, registers: Array, wanted: Indices, out: Array) -> None:
    for e in range(inputs.shape[1]):
        _run_on(tape, values, inputs, e, registers)
        for k in range(len(wanted)):
            for q in range(POINTS):
                out[k, e, q] = registers[wanted[k], q]


@kernel
def _assemble(
    tape: Tape,
    values: Array,
    inputs: Array,
    widths: Array,
    places: Indices,
    factors: Array,
    rows: Indices,
    element: Element,
    offsets: Indices,
    stiffness: Array,
    mass: Array,
) -> None:
    registers, own, stresses = element
    for e in range(len(widths)):
        _run_on(tape, values, inputs, e, registers)
        for i in range(len(own)):
            for k in range(3):
                for q in range(POINTS):
                    own[i, k, q] = FUNCTIONS[i, k, q] * (factors[e, i] * math.pow(widths[e], -k))
        for i in range(len(own)):
            if places[e, i] < 0:
                continue
            for jet in range(len(stresses)):
                _weigh(registers, tape.hessian[jet, 3 * FIELD_OF[i] :], own[i], widths[e], stresses[jet])
            for j in range(len(own)):
                if 0 <= places[e, j] <= places[e, i]:
                    at, first = offsets[places[e, i]] + places[e, j], 3 * FIELD_OF[j]
                    one, other = tape.across[3 * FIELD_OF[i]], tape.across[first]
                    work = square = 0.0
                    for q in range(POINTS):
                        for k in range(3):
                            work += stresses[first + k, q] * own[j, k, q]
                        moves = registers[one, q] * own[i, 0, q] * registers[other, q] * own[j, 0, q]
                        square += WEIGHTS[q] * registers[0, q] * moves
                    stiffness[at], mass[at] = stiffness[at] + work, mass[at] + square * widths[e]
            for k in range(len(rows)):
                _weigh(registers, tape.rows[rows[k], 3 * FIELD_OF[i] :], own[i], widths[e], stresses[0])
                for q in range(POINTS):
                    stiffness[offsets[len(offsets) - len(rows) + k] + places[e, i]] += stresses[0, q]


@inlined
def _weigh(registers: Array, by_jet: Indices, function: Array, width: float, out: Array) -> None:
    """Write a linear form in one function's jets, times the quadrature's weights."""
    a, b, c = np.uintp(by_jet[0]), np.uintp(by_jet[1]), np.uintp(by_jet[2])
    for q in range(POINTS):
        total = registers[a, q] * function[0, q] + registers[b, q] * function[1, q] + registers[c, q] * function[2, q]
        out[q] = WEIGHTS[q] * width * total
