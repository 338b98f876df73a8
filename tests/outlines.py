"""Shapes whose coefficients are known, and noisy copies of them."""

import functools

import numpy as np
from scipy.ndimage import gaussian_filter1d

import willmore_axi as wa

AREA = 4 * np.pi
CURVATURE, COAT = "spontaneous_curvature", ["coat.spontaneous_curvature", "coat.area"]


def _vesicle(start, energy, reduced_volume):
    return wa.find_equilibrium(start, energy, area=AREA, reduced_volume=reduced_volume)


def _coated(area):
    return wa.find_equilibrium(
        wa.shapes.patch(15.0), wa.Energy(tension=0.05, domains={"coat": wa.Domain.helfrich(area, c0=0.8)})
    )


def _among(start, held, tension=0.0, **extras):
    return wa.find_equilibrium(start, wa.Energy(tension=tension, extras=extras), **held)


_SHAPES = {
    "discocyte": lambda: _vesicle(wa.shapes.red_blood_cell(), wa.Energy.helfrich(-1.0), 0.65),
    "dumbbell": lambda: _vesicle(wa.shapes.spheroid(1, 3), wa.Energy.helfrich(2.0), 0.7),
    "torus": lambda: wa.find_equilibrium(wa.shapes.torus(), wa.Energy.helfrich(1.0), reduced_volume=0.55),
    "two phases": lambda: _vesicle(
        wa.shapes.spheroid(), wa.Energy(domains={"raft": wa.Domain(0.3 * AREA, line_tension=2.0)}), 0.8
    ),
    "pit": lambda: _coated(40.0),
    "bud": lambda: _coated(60.0),
    "blister": lambda: wa.find_equilibrium(wa.shapes.patch(), wa.Energy(tension=10.0, pressure=30.0)),
    "pulled": lambda: wa.find_equilibrium(wa.shapes.patch(10.0), wa.Energy(tension=0.5, force=5.0)),
    "tube": lambda: wa.find_equilibrium(wa.shapes.cylinder(), wa.Energy.helfrich(0.5, tension=2.0)),
    "stuck": lambda: _among(wa.shapes.sphere(), {"area": AREA}, floor=wa.Wall(-1.0, adhesion=5.0)),
    "cushioned": lambda: _among(wa.shapes.sphere(), {"area": AREA}, floor=wa.Wall(-1.0, adhesion=5.0, reach=0.05)),
    "aspirated": lambda: _among(
        wa.shapes.sphere(), {"area": AREA, "reduced_volume": 0.85}, pipette=wa.Pipette(0.35, 1.0, 200.0, lip=0.05)
    ),
    "wrapped": lambda: _among(
        wa.shapes.patch(6.0, end=wa.Semifree()), {}, tension=1.0, bead=wa.Ball(1.0, z=-1.0, adhesion=3.2)
    ),
}


@functools.cache
def known(name):
    return _SHAPES[name]()


@functools.cache
def evenly(name, count=200):
    curve = known(name).curve
    return curve.resample(count - 1 + curve.periodic)


def noisy(curve, size, rng, width=0):
    """The curve with Gaussian noise in r and z, which is alike over `width` points, and moved along the axis."""
    noise = rng.normal(size=(len(curve.points) + 100, 2))
    if width:
        noise = gaussian_filter1d(noise, width, axis=0) * (4 * np.pi * width**2) ** 0.25
    points = curve.points + size * noise[50:-50] + (0, 3)
    points[:, 0] = np.abs(points[:, 0]) * (curve.points[:, 0] > 0)
    return wa.Curve(points, curve.ends, curve.periodic)


def number(energy, name):
    part, _, own = name.rpartition(".")
    return getattr({**energy.extras, **energy.domains}[part] if part else energy, own)
