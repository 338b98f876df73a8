"""The velocity of the membrane's material, as a linear function of the rates of the core's unknowns.

With no swirl and a locally constant area, a ring of membrane keeps its share of the area. So its velocity is that of a
point of the mesh, less the slide along the profile that makes up for the change in the area behind that point.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from willmore_axi.elements.basis import BASIS, BRIDGE, BRIDGE_COLUMNS, BUBBLES, DEGREE, POINTS, WEIGHTS, XI
from willmore_axi.elements.geometry import combination
from willmore_axi.elements.layout import COLUMNS, COS, NODE_R, NODE_SLOPE, NODE_Z, SIN, WIDTH, Mesh, R
from willmore_axi.elements.shape import Shape
from willmore_axi.linalg.jit import inlined, kernel
from willmore_axi.linalg.lanes import row, store, total
from willmore_axi.surface.geometry import Array, Indices

PER_NODE = NODE_Z + 1  # the unknowns of a row that move the curve come first in it: the bubbles, ψ, r and z

# An element's own unknowns: the bubbles and ψ at both nodes, the arc's length, and r and z at both nodes.
_LENGTH, _OWN = DEGREE + 1, DEGREE + 6
_R, _Z, _SLOPE, _WIDTH = range(4)


@lru_cache(maxsize=64)
def moving_unknowns(elements: int, arcs: int) -> Indices:
    """Return the places, among a shape's unknowns, of those that move the curve: each node's, and the arcs' lengths."""
    nodes = elements + 1
    of_nodes = np.arange(nodes)[:, None] * COLUMNS + np.arange(PER_NODE)
    return np.concatenate([of_nodes.ravel(), nodes * COLUMNS + np.arange(arcs)])


def material_motion(shape: Shape) -> Array:
    """Return the velocity for a unit rate of each moving unknown, by unknown, element, component and Gauss point."""
    motion = np.zeros((_count(shape), shape.elements, 2, POINTS))
    _fill_motion(shape.mesh, shape.fields, _empty_work(shape), motion)
    return motion


def load_stiffness(shape: Shape, traction: Array) -> Array:
    """Return the derivative, by the moving unknowns, of the work that a traction does on each of their motions.

    The traction is given along the normal and the tangent, by element, component and Gauss point. It turns with the
    surface, as a pressure does, and its tangential part is held as the gradient of a fixed tension.
    """
    stiffness = np.zeros((_count(shape), _count(shape)))
    _fill_stiffness(shape.mesh, shape.fields, traction, _empty_work(shape), stiffness)
    return stiffness


class _Work(NamedTuple):
    unknowns: Indices  # of one element, among the moving ones
    changes: Array  # that each of those makes to r, z, ψ and the element's length, at the Gauss points
    integrals: Array  # along the profile, by element
    scratch: Array


def _empty_work(shape: Shape) -> _Work:
    integrals = np.empty((2, shape.elements, POINTS))
    return _Work(np.empty(_OWN, np.intp), np.zeros((_OWN, 4, POINTS)), integrals, np.empty(POINTS))


def _count(shape: Shape) -> int:
    return (shape.elements + 1) * PER_NODE + len(shape.mesh.regions)


@kernel
def _fill_motion(mesh: Mesh, fields: Array, work: _Work, motion: Array) -> None:
    elements, areas, scratch = len(mesh.shares), work.integrals, work.scratch
    lengths = (elements + 1) * PER_NODE
    for e in range(elements):
        _move_element(mesh, fields[e], e, work)
        for k in range(_OWN):
            for component in range(2):
                store(row(work.changes, k, component), motion[work.unknowns[k]], e, component)
    # Each region keeps its area. Taking them one by one stops a step's error in the area from flowing through a neck.
    for region in range(len(mesh.sites) - 1):
        first, last, whole = mesh.sites[region], mesh.sites[region + 1], 0.0
        for e in range(first, last):
            store(row(fields, e, R) * fields[e, WIDTH, 0], scratch)
            whole = _accumulate(scratch, whole, areas[0, e])
        for unknown in range(len(motion)):
            gain = 0.0
            for e in range(first, last):
                widening = mesh.shares[e] * (unknown == lengths + mesh.arcs[e])
                if widening or e * PER_NODE <= unknown < min((e + 2) * PER_NODE, lengths):
                    store(row(motion[unknown], e, 0) * fields[e, WIDTH, 0] + row(fields, e, R) * widening, scratch)
                    gain = _accumulate(scratch, gain, areas[1, e])
                else:
                    store(gain, areas, 1, e)
            for e in range(first, last):
                slide = (row(areas, 1, e) - row(areas, 0, e) * (gain / whole)) / row(fields, e, R)
                own = motion[unknown, e]
                store(row(own, 0) - slide * row(fields, e, COS), own, 0)
                store(row(own, 1) + slide * row(fields, e, SIN), own, 1)


@kernel
def _fill_stiffness(mesh: Mesh, fields: Array, traction: Array, work: _Work, stiffness: Array) -> None:
    """For a pressure p and a tension σ, the work on an element of length w is 2π ∫ p r w δn + r σ′ δτ + σ δ(rw) dξ."""
    tensions = work.integrals[0]
    for region in range(len(mesh.sites) - 1):
        tension = area = moment = 0.0
        for e in range(mesh.sites[region], mesh.sites[region + 1]):
            store(row(traction, e, 1) * fields[e, WIDTH, 0], work.scratch)
            tension = _accumulate(work.scratch, tension, tensions[e])
            rings = row(WEIGHTS) * row(fields, e, R) * fields[e, WIDTH, 0]
            area, moment = area + total(rings), moment + total(rings * row(tensions, e))
        for e in range(mesh.sites[region], mesh.sites[region + 1]):
            store(row(tensions, e) - moment / area, tensions, e)  # its mean belongs to the region's multiplier
            _move_element(mesh, fields[e], e, work)
            _add_element(fields[e], traction[e], tensions[e], work, stiffness)


@inlined
def _add_element(fields: Array, traction: Array, tension: Array, work: _Work, stiffness: Array) -> None:
    width, r, sin, cos = fields[WIDTH, 0], row(fields, R), row(fields, SIN), row(fields, COS)
    weights = 2 * math.pi * row(WEIGHTS)
    pressure, shear, sigma = weights * row(traction, 0), weights * row(traction, 1) * width, weights * row(tension)
    push_r, push_z = pressure * width * sin + shear * cos, pressure * width * cos - shear * sin  # per unit of r
    # r and z are not linear in the unknowns. The bridge's adjoint makes their second derivatives pointwise.
    store(r * push_r + sigma * width, work.scratch)
    bridged_r = combination(BRIDGE, work.scratch)
    store(r * push_z, work.scratch)
    bridged_z = combination(BRIDGE, work.scratch)
    twice_turned, mixed = width * (bridged_z * sin - bridged_r * cos), -1.0 * (bridged_r * sin + bridged_z * cos)
    for j in range(_OWN):
        dr, turn, widening = row(work.changes, j, _R), row(work.changes, j, _SLOPE), row(work.changes, j, _WIDTH)
        on_r = dr * push_r + r * (turn * push_z + widening * pressure * sin) + sigma * widening
        on_z = dr * push_z + r * (widening * pressure * cos - turn * push_r)
        on_slope, on_width = twice_turned * turn + mixed * widening, sigma * dr + mixed * turn
        for i in range(_OWN):
            test = work.changes[i]
            entry = (
                on_r * row(test, _R)
                + on_z * row(test, _Z)
                + on_slope * row(test, _SLOPE)
                + on_width * row(test, _WIDTH)
            )
            stiffness[work.unknowns[i], work.unknowns[j]] += total(entry)


@inlined
def _move_element(mesh: Mesh, fields: Array, e: int, work: _Work) -> None:
    """Write the unknowns of one element, and how each changes its fields."""
    unknowns, changes, _, scratch = work
    left, right, width, share = e * PER_NODE, (e + 1) * PER_NODE, fields[WIDTH, 0], mesh.shares[e]
    for k in range(DEGREE + 1):
        unknowns[k] = left + k if k < BUBBLES else left + NODE_SLOPE if k == BUBBLES else right + NODE_SLOPE
        store(row(BASIS, k), changes, k, _SLOPE)
        for component in range(2):
            store(-width * row(BASIS, k) * row(fields, COS if component else SIN), scratch)
            store(combination(BRIDGE_COLUMNS, scratch), changes, k, component)
    unknowns[_LENGTH] = (len(mesh.shares) + 1) * PER_NODE + mesh.arcs[e]
    store(share * combination(BRIDGE_COLUMNS, fields[COS]), changes, _LENGTH, _R)
    store(-share * combination(BRIDGE_COLUMNS, fields[SIN]), changes, _LENGTH, _Z)
    store(share, changes, _LENGTH, _WIDTH)
    for component in range(2):
        k = _LENGTH + 1 + 2 * component
        unknowns[k], unknowns[k + 1] = left + NODE_R + component, right + NODE_R + component
        store(1.0 - row(XI), changes, k, component)
        store(row(XI), changes, k + 1, component)


@inlined
def _accumulate(rate: Array, before: float, out: Array) -> float:
    """Write before + ∫ rate dξ at the Gauss points, and return its value at the element's end."""
    whole = total(row(WEIGHTS) * row(rate))
    store(before + whole * row(XI) + combination(BRIDGE_COLUMNS, rate), out)
    return before + whole
