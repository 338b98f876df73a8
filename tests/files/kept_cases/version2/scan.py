"""The script that kept the folder beside it, with release 794fe35 on Python 3.11. An edit changes the cases' keys."""

import dataclasses
import os

import willmore_axi as wa

EXTRAS = {"floor": wa.Wall(z=-1.0, adhesion=2.0), "bead": wa.Ball(0.5, z=3.0), "earth": wa.Gravity(1.5)}
MODEL = wa.Energy(tension=0.5, extras=EXTRAS, domains={"coat": wa.Domain(1.0, spontaneous_curvature=-2.0)})
CURVE = wa.Curve([(0, 1), (1, 1), (1, 0), (2, 0)], ends=(None, wa.Clamped(1.5)))


@dataclasses.dataclass
class Answer:
    value: float


def quartic(x, k):
    return k * x.mean_curvature**4


def task(kind):
    import setting

    os.mkdir(f"ran {kind}")
    if kind == "models":
        return MODEL, CURVE, wa.Kappa(1e-3), Answer(setting.K)
    if kind == "fold":
        cell = wa.find_equilibrium(wa.shapes.red_blood_cell(), wa.Energy(), reduced_volume=0.65)
        return wa.follow_branch(cell, "reduced_volume", to=0.505).special_points[0]
    energy = wa.Energy(extras={"mine": wa.Term(quartic, k=0.05)} if kind == "term" else {})
    shape = wa.find_equilibrium(wa.shapes.spheroid(1, 2), energy, area=12.566370614359172, reduced_volume=0.8)
    if kind == "term":
        return shape, wa.follow_branch(shape, "reduced_volume", to=0.801)
    return shape


rows = wa.sweep(task, {"kind": ["models", "equilibrium", "term", "fold"]}, jobs=1, folder="kept")
