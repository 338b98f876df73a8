"""Problems with no load or obstacle: closed surfaces, tori and every rim, with and without domains, in any units.

Tests name some of these seeds as hard cases, so the order of the draws must not change.
"""

import dataclasses

import numpy as np
from random_model import Problem

import willmore_axi as wa

RIMS = [wa.Clamped(), wa.Navier(), wa.Semifree(along="z"), wa.Semifree(along="r"), wa.Free()]
# Each coefficient's chance to be present, its range, and the powers of length and energy in its unit.
COEFFICIENTS = {
    "spontaneous_curvature": (0.7, -3.0, 1.5, -1, 0),
    "tension": (0.4, -0.3, 2.0, -2, 1),
    "ade_rigidity": (0.3, 0.0, 0.5, -2, 1),
    "ade_reference": (1.0, -35.0, 5.0, 1, 0),
    "gaussian_rigidity": (0.4, -1.5, 0.0, 0, 1),
    "line_tension": (0.4, -0.2, 1.5, -1, 1),
}
# Likewise for a domain. Its width is in units of its own area.
DOMAIN = {
    "bending_rigidity": (0.5, 0.5, 3.0, 0, 1),
    "spontaneous_curvature": (0.6, -3.5, 1.5, -1, 0),
    "gaussian_rigidity": (0.3, -0.8, 0.2, 0, 1),
    "line_tension": (0.5, 0.0, 2.0, -1, 1),
    "width": (0.4, 0.01, 0.3, 0, 0),
}


def random_curve(rng: np.random.Generator, length: float) -> wa.Curve:
    kind, (a, b), aspect = rng.integers(6), rng.uniform(-0.15, 0.15, 2), np.exp(rng.uniform(-0.9, 0.9))
    if kind == 0:
        t, centre = np.linspace(0, 2 * np.pi, 128, endpoint=False), rng.uniform(1.4, 3)
        radius = 1 + a * np.cos(2 * t) + b * np.sin(3 * t) / 2
        points = np.column_stack([centre + radius * np.sin(t), aspect**0.5 * radius * np.cos(t)])
        return wa.Curve(0.5 * length * points, periodic=True)
    first, last = (RIMS[rng.integers(5)] if kind >= least else wa.Axis() for least in (5, 3))
    t = np.linspace(rng.uniform(0.4, 1.1) * (kind >= 5), rng.uniform(1.5, 2.6) if kind >= 3 else np.pi, 129)
    radius = 1 + a * np.cos(2 * t) + b * np.cos(3 * t) * rng.integers(2)
    points = np.column_stack([radius * np.sin(t), aspect * radius * np.cos(t)])
    return wa.Curve(length * aspect ** (-1 / 3) * points, (first, last))


def plain(seed: int) -> Problem:
    rng = np.random.default_rng(seed)
    length, rigidity = (10.0 ** rng.uniform(low, high) if rng.integers(2) else 1.0 for low, high in ((-8, 4), (-20, 3)))
    curve = random_curve(rng, length)

    def value(name: str) -> float:
        _, low, high, lengths, energies = COEFFICIENTS[name]
        return float(rng.uniform(low, high) * length**lengths * rigidity**energies)

    values = {name: value(name) for name, (chance, *_) in COEFFICIENTS.items() if rng.uniform() < chance}
    choices = [("area", "volume")] * 3 + [("area",), ("volume",), ()] if curve.closed else [("area",), ("area",), ()]
    conserve = choices[rng.integers(len(choices))]
    names = [*COEFFICIENTS, *conserve, *["reduced_volume"] * (3 * (len(conserve) == 2))]
    name = names[rng.integers(len(names))]
    if name in conserve:
        to = getattr(curve, name) * (rng.uniform(1, 2) if name == "area" else rng.uniform(0.5, 1))
    else:
        to = value(name) if name in COEFFICIENTS else rng.uniform(0.4, 1)
    held = {quantity: getattr(curve, quantity) for quantity in conserve}
    return Problem(curve, wa.Energy(bending_rigidity=rigidity, **values), held, name, to, length)


def domains(seed: int) -> Problem:
    """Return a random problem with one to four domains. Most branches are in a number of one of those."""
    rng = np.random.default_rng([seed, 1])
    while (case := plain(int(rng.integers(2**31)))).curve.periodic:
        pass
    length, rigidity, count = np.sqrt(case.curve.area / (4 * np.pi)), case.energy.bending_rigidity, rng.integers(1, 5)
    *areas, rest = (case.curve.area * rng.dirichlet(np.full(count + 1, 2.0))).tolist()

    def value(name: str, area: float) -> float:
        _, low, high, lengths, energies = DOMAIN[name]
        return float(rng.uniform(low, high) * length**lengths * rigidity**energies * (area if name == "width" else 1))

    patches = {
        f"domain{k}": wa.Domain(area, **{key: value(key, area) for key in DOMAIN if rng.uniform() < DOMAIN[key][0]})
        for k, area in enumerate(areas)
    }
    case = case.setting(domains=patches)
    if rng.uniform() < 0.3:
        return case
    k, name = rng.integers(count), ["area", "area", *DOMAIN][rng.integers(2 + len(DOMAIN))]
    to = rng.uniform(0, areas[k] + rest) if name == "area" else value(name, areas[k])
    return dataclasses.replace(case, parameter=f"domain{k}.{name}", to=to)
