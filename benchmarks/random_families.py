"""The families of random problems.

A family is a function, marked `@family`, that draws a `Problem` whose size and bending rigidity are about 1. Its seed
then chooses the units and the branch. A number with a new name also needs its dimension, in random_model.py.
"""

import dataclasses
import math
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import random_plain
from numpy.random import Generator
from random_model import UNITS, Problem, last_word, numbers_of

import willmore_axi as wa

AREA = 4 * math.pi  # of every closed surface

Draw = Callable[[Generator], Problem]
FAMILIES: dict[str, Callable[[int], Problem]] = {"plain": random_plain.plain, "domains": random_plain.domains}


def problem(name: str, seed: int) -> Problem:
    """Return one problem of a family."""
    return FAMILIES[name](seed)


def family(draw: Draw) -> Draw:
    def seeded(seed: int) -> Problem:
        rng = np.random.default_rng([seed, zlib.crc32(draw.__name__.encode())])
        return with_branch(rng, draw(rng)).in_units(list(UNITS.values())[seed % len(UNITS)])

    FAMILIES[draw.__name__] = seeded
    return draw


def with_branch(rng: Generator, drawn: Problem) -> Problem:
    """Choose the parameter of the branch and its end. Most are among the extras and domains, if there are any."""
    numbers = {**numbers_of(drawn.energy), **drawn.held}
    dotted = [name for name in numbers if "." in name]
    name = one_of(rng, *(dotted if dotted and rng.random() < 0.7 else numbers))
    if last_word(name) == "z":
        to = numbers[name] + rng.uniform(-0.4, 0.4)
    elif name == "area":
        to = numbers[name] * rng.uniform(1.02, 1.4)
    elif name in ("volume", "reduced_volume") or last_word(name) == "area":
        to = numbers[name] * rng.uniform(0.6, 0.98)
    else:
        to = numbers[name] * log_uniform(rng, 0.25, 3)
    if name == "term.radius" and "term.load" in numbers:  # a narrow load that left its patch would look like a jump
        to = min(to, 0.9)
    return dataclasses.replace(drawn, parameter=name, to=to)


def one_of(rng: Generator, *choices: Any) -> Any:
    return choices[rng.integers(len(choices))]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


def either_sign(rng: Generator, low: float, high: float) -> float:
    return one_of(rng, 1, -1) * log_uniform(rng, low, high)


# Surfaces


def closed(curve: wa.Curve, holds_volume: bool = True) -> Problem:
    start = Problem(curve, wa.Energy(), {"area": AREA}).scaled_start(math.sqrt(AREA / curve.area))
    return start.holding(volume=start.curve.volume) if holds_volume else start


def vesicle(rng: Generator) -> Problem:
    """A sphere of free volume, or a prolate or an oblate that holds its volume."""
    if rng.random() < 0.3:
        drawn = closed(wa.shapes.sphere(), holds_volume=False)
    else:
        drawn = closed(wa.shapes.spheroid(1.0, math.exp(either_sign(rng, 0.3, 1.0))))
    if rng.random() < 0.15:
        drawn = drawn.setting(ade_rigidity=rng.uniform(0.02, 0.3), ade_reference=-8 * math.pi * rng.uniform(0.8, 1.25))
    return drawn.setting(spontaneous_curvature=one_of(rng, 0.0, rng.uniform(-1.5, 0.5)))


def torus(rng: Generator) -> Problem:
    return closed(wa.shapes.torus(rng.uniform(1.3, 2.2), 1.0))


def patch(rng: Generator) -> Problem:
    rim = one_of(rng, wa.Clamped(), wa.Clamped(), wa.Navier())
    return Problem(wa.shapes.patch(1.0, end=rim), wa.Energy(tension=log_uniform(rng, 1, one_of(rng, 100, 1e4))))


def tube(rng: Generator) -> Problem:
    """A cylinder of radius 1 between two rims, under about the tension that gives it that radius."""
    rims = (one_of(rng, wa.Clamped(), wa.Navier()), one_of(rng, wa.Clamped(), wa.Navier()))
    return Problem(wa.shapes.cylinder(1.0, rng.uniform(1.5, 6), ends=rims), wa.Energy(tension=rng.uniform(0.3, 0.8)))


def inflated(rng: Generator, drawn: Problem) -> Problem:
    """Push a patch upward, by a pressure under that which would burst it."""
    return drawn.setting(pressure=rng.uniform(0.1, 0.8) * (2 * drawn.energy.tension + 5))


def with_domains(rng: Generator, drawn: Problem) -> Problem:
    def domain() -> wa.Domain:
        area = drawn.curve.area * log_uniform(rng, 0.01, 0.28)
        numbers = {
            "bending_rigidity": log_uniform(rng, 0.5, 4),
            "spontaneous_curvature": rng.uniform(-2.5, 2),
            "line_tension": rng.uniform(0.1, 2),
            "width": area * log_uniform(rng, 0.02, 0.2),
        }
        return wa.Domain(area, **{name: value for name, value in numbers.items() if rng.random() < 0.5})

    while True:
        with suppress(ValueError):  # overlapping diffuse interfaces can make the rigidity negative, which is refused
            return drawn.setting(domains={f"domain{k}": domain() for k in range(rng.integers(1, 4))})


# Loads


@family
def pressure(rng: Generator) -> Problem:
    """A pressure, or the volume that an open surface holds in its place."""
    return one_of(
        rng,
        inflated(rng, patch(rng)),
        patch(rng).holding(volume=either_sign(rng, 0.03, 4)),
        tube(rng).setting(pressure=rng.uniform(-0.4, 0.4)),
        (sleeve := tube(rng)).holding(volume=sleeve.curve.capped_volume * rng.uniform(0.7, 1.4)),
        closed(vesicle(rng).curve, holds_volume=False).setting(pressure=rng.uniform(-10, 20)),
    )


@family
def force(rng: Generator) -> Problem:
    sheet = patch(rng)
    tether_force = 2 * math.pi * math.sqrt(2 * sheet.energy.tension)
    pulled_sheet = sheet.setting(force=either_sign(rng, 0.05, 0.9) * tether_force)
    return one_of(rng, pulled_sheet, vesicle(rng).setting(force=rng.uniform(-4, 10)))


@family
def height(rng: Generator) -> Problem:
    drawn = one_of(rng, patch, vesicle, tube)(rng)
    if not drawn.curve.height:
        return drawn.holding(height=either_sign(rng, 0.05, 4))
    return drawn.holding(height=drawn.curve.height * rng.uniform(0.7, 1.6))


@family
def gravity(rng: Generator) -> Problem:
    """A vesicle or a torus that rests on a floor, or a drop that a patch holds."""
    drawn = one_of(rng, vesicle, vesicle, torus, patch)(rng).adding(earth=wa.Gravity(log_uniform(rng, 0.3, 40)))
    if not drawn.curve.closed:
        return drawn.holding(volume=either_sign(rng, 0.05, 1))
    return drawn.adding(floor=wa.Wall(drawn.curve.points[:, 1].min(), **stickiness(rng)))


@family
def loaded_domains(rng: Generator) -> Problem:
    return with_domains(rng, one_of(rng, pressure, force, height)(rng))


@family
def bowl(rng: Generator) -> Problem:
    """A stomatocyte for a start, mostly at a volume at which it must open."""
    start = wa.shapes.stomatocyte(cavity=rng.uniform(0.45, 0.75), mouth=one_of(rng, 0.2, rng.uniform(0.1, 0.25)))
    energy = wa.Energy(spontaneous_curvature=one_of(rng, 0.0, rng.uniform(-1.5, 0.5)))
    return Problem(start, energy, {"area": AREA, "reduced_volume": rng.uniform(0.58, 0.95)})


# Terms. Each is proportional to its first parameter. In a mirror, only the parameters z and load change sign.


def trap(x: Any, stiffness: float, z: float) -> Any:
    return stiffness * (x.z - z) ** 2


def soft_capillary(x: Any, strength: float, radius: float, spread: float) -> Any:
    return strength * np.exp((x.r - radius) / spread)


def quartic_bending(x: Any, quartic_rigidity: float) -> Any:
    return quartic_rigidity * x.mean_curvature**4


def bell(distance: Any, spread: float) -> Any:
    """A Gaussian whose integral is 1."""
    return np.exp(-((distance / spread) ** 2)) / (spread * math.sqrt(math.pi))


def ring_load(x: Any, load: float, radius: float, spread: float, z: float) -> Any:
    return -load * (x.z - z) * bell(x.r - radius, spread) / (2 * math.pi * radius)


def belt(x: Any, line_tension: float, z: float, spread: float) -> Any:
    return line_tension * bell(x.z - z, spread)


def aligning_field(x: Any, strength: float) -> Any:
    return strength * x.normal_z**2


def stiff_centre(x: Any, bending_rigidity: float, area: float) -> Any:
    return bending_rigidity * np.exp(-x.area / area) * x.mean_curvature**2 / 2


@family
def wide_term(rng: Generator) -> Problem:
    term = one_of(
        rng,
        wa.Term(trap, stiffness=log_uniform(rng, 0.1, 10), z=rng.uniform(-0.3, 0.3)),
        wa.Term(soft_capillary, strength=log_uniform(rng, 0.1, 3), radius=1.0, spread=rng.uniform(0.08, 0.3)),
        wa.Term(quartic_bending, quartic_rigidity=log_uniform(rng, 1e-3, 0.1)),
    )
    return one_of(rng, vesicle, vesicle, torus, tube, pressure)(rng).adding(term=term)


@family
def narrow_term(rng: Generator) -> Problem:
    """A ring load on a patch, or a belt round a tube, down to 1e-3 of the curve's length in width."""
    share = log_uniform(rng, 1e-3, 3e-2)
    if rng.random() < 0.6:
        drawn = patch(rng)
        load = either_sign(rng, 0.05, 0.5) * (drawn.energy.tension + 10)
        z = math.copysign(0.3, load)  # beyond the lifted patch, or the term would be a negative tension that buckles it
        return drawn.adding(term=wa.Term(ring_load, load=load, radius=rng.uniform(0.1, 0.8), spread=share, z=z))
    drawn = tube(rng)
    length = abs(drawn.curve.height)
    z = drawn.curve.points[:, 1].mean() + rng.uniform(-0.3, 0.3) * length
    return drawn.adding(term=wa.Term(belt, line_tension=rng.uniform(0.05, 1), z=z, spread=share * length))


@family
def normal_term(rng: Generator) -> Problem:
    term = wa.Term(aligning_field, strength=rng.uniform(-0.5, 4))
    return one_of(rng, vesicle, vesicle, torus, pressure)(rng).adding(term=term)


@family
def area_term(rng: Generator) -> Problem:
    term = wa.Term(stiff_centre, bending_rigidity=log_uniform(rng, 0.3, 5), area=log_uniform(rng, 0.01, 1))
    return inflated(rng, patch(rng)).adding(term=term)


# Bodies


def stickiness(rng: Generator, size: float = 1.0) -> dict[str, float]:
    """Draw a hard wall with or without adhesion, or a reach. The adhesion is near that which wraps this radius."""
    adhesion, reach = log_uniform(rng, 0.25, 1.5) * 2 / size**2, log_uniform(rng, 0.003, 0.08) * size
    return one_of(rng, {}, {"adhesion": adhesion}, {"adhesion": adhesion, "reach": reach})


def lowered_onto(curve: wa.Curve, body: Any) -> Any:
    """Return a body that has come down the axis from far above, until it touches a curve."""
    points, z = curve.resample(1024).points, 10.0
    for _ in range(100):  # a step as long as the least gap cannot cross the curve
        gap = float(dataclasses.replace(body, z=z).gaps(points).min())
        if gap < 1e-9:
            break
        z -= gap
    return dataclasses.replace(body, z=z)


def pressed_on(rng: Generator, drawn: Problem, body: Any) -> Problem:
    """Lower a body onto a surface. Buoyancy or a pressure pushes the surface into it, unless adhesion is enough."""
    drawn = drawn.adding(body=lowered_onto(drawn.curve, body))
    if (body.adhesion or getattr(body, "suction", 0)) and rng.random() < 0.6:
        return drawn
    return drawn.adding(earth=wa.Gravity(-log_uniform(rng, 0.2, 4))) if drawn.curve.closed else inflated(rng, drawn)


def surface_and_radius(rng: Generator) -> tuple[Problem, float]:
    """Draw a surface, and the radius of a body that neither falls through its hole nor passes round it."""
    drawn = one_of(rng, vesicle, vesicle, patch, torus)(rng)
    r = drawn.curve.points[:, 0]
    return drawn, float(r.min() + rng.uniform(0.15, 0.55) * np.ptp(r))


def shrunk_into(drawn: Problem, body: Any) -> Problem:
    """Put a closed surface into a body that surrounds the origin. The start shrinks until it fits."""
    while body.gaps(drawn.curve.points).min() < 0:
        drawn = drawn.scaled_start(0.99)
    return drawn.adding(body=body)


@family
def wall(rng: Generator) -> Problem:
    """Adhesion from weak to strong, as of a giant vesicle on glass."""
    body = wa.Wall(side="above", **stickiness(rng, log_uniform(rng, 0.03, 1)))
    if rng.random() < 0.25:
        return inflated(rng, patch(rng)).adding(body=dataclasses.replace(body, z=log_uniform(rng, 0.01, 0.15)))
    return pressed_on(rng, one_of(rng, vesicle, vesicle, torus)(rng), body)


@family
def cup(rng: Generator) -> Problem:
    """A vesicle with a pore, whose rim is free, on a wall or a ball."""
    start = wa.shapes.cap(1.0, rng.uniform(0.8, 2.4), end=wa.Free())
    energy = wa.Energy(
        spontaneous_curvature=rng.uniform(-1.5, 0),
        gaussian_rigidity=rng.uniform(-1, -0.1),
        line_tension=rng.uniform(0.1, 1),
    )
    sticks = {"adhesion": log_uniform(rng, 0.2, 4), "reach": one_of(rng, 0.0, log_uniform(rng, 0.01, 0.06))}
    body = one_of(rng, wa.Wall(side="above", **sticks), wa.Ball(log_uniform(rng, 0.5, 3), **sticks))
    return Problem(start, energy, {"area": start.area}).adding(body=lowered_onto(start, body))


@family
def blister(rng: Generator) -> Problem:
    drawn = patch(rng).holding(volume=log_uniform(rng, 0.01, 0.3))
    return drawn.adding(body=wa.Wall(**stickiness(rng, 3 / math.sqrt(drawn.energy.tension + 50))))


@family
def plates(rng: Generator) -> Problem:
    """A vesicle between two walls, with a volume that leaves it room."""
    half_gap, sticks = rng.uniform(0.4, 0.9), stickiness(rng)
    drawn = closed(wa.shapes.spheroid(1.0, half_gap**1.5), holds_volume=rng.random() < 0.6)
    drawn = drawn.scaled_start(half_gap / drawn.curve.points[0, 1])
    return drawn.adding(floor=wa.Wall(-half_gap, **sticks), lid=wa.Wall(half_gap, "above", **sticks))


@family
def ball(rng: Generator) -> Problem:
    drawn, radius = surface_and_radius(rng)
    return pressed_on(rng, drawn, wa.Ball(radius, **stickiness(rng, radius)))


@family
def bead(rng: Generator) -> Problem:
    """A small sticky ball, outside or inside a vesicle."""
    drawn, radius, side = vesicle(rng), log_uniform(rng, 0.01, 0.2), one_of(rng, 1, -1)
    adhesion, reach = rng.uniform(0.4, 1.6) * 2 / radius**2, one_of(rng, 0.0, log_uniform(rng, 0.01, 0.1) * radius)
    return drawn.adding(body=wa.Ball(radius, drawn.curve.points[0, 1] + side * radius, adhesion, reach))


@family
def cavity(rng: Generator) -> Problem:
    drawn = one_of(rng, vesicle, vesicle, torus)(rng)
    radius = max(1.03, rng.uniform(0.88, 1.0) * np.hypot(*drawn.curve.points.T).max())
    return shrunk_into(drawn, wa.Ball(radius, side="inside", **stickiness(rng, 0.7)))


@family
def capillary(rng: Generator) -> Problem:
    """A vesicle or a torus that is too wide for a `Tube`, or a membrane tube that swells against one."""
    radius, sticks = rng.uniform(0.5, 0.85), stickiness(rng, 0.7)
    fullest = (3 * radius - radius**3) / 2  # the reduced volume of a cylinder with round caps
    held = {"area": AREA, "reduced_volume": rng.uniform(0.88, 0.99) * fullest}
    sausage, doughnut = Problem(wa.shapes.spheroid(radius, 2.5 * radius), wa.Energy(), held), torus(rng)
    return one_of(
        rng,
        sausage.adding(body=wa.Tube(radius, **sticks)),
        shrunk_into(doughnut, wa.Tube(rng.uniform(0.88, 1.0) * doughnut.curve.points[:, 0].max(), **sticks)),
        tube(rng).setting(pressure=log_uniform(rng, 0.5, 10)).adding(body=wa.Tube(rng.uniform(1.01, 1.2), **sticks)),
    )


@family
def ring(rng: Generator) -> Problem:
    drawn, radius = surface_and_radius(rng)
    thickness = log_uniform(rng, 0.01, 0.2)
    return pressed_on(rng, drawn, wa.Ring(radius, thickness, **stickiness(rng, 0.5)))


@family
def collar(rng: Generator) -> Problem:
    """A ring round the waist of a tube."""
    radius, thickness, length = rng.uniform(0.3, 0.9), log_uniform(rng, 0.02, 0.3), rng.uniform(4, 10)
    start = wa.shapes.dumbbell(1.0, length, waist=0.95 * radius, ends=tube(rng).curve.ends)
    body = wa.Ring(radius, thickness, start.points[:, 1].mean(), **stickiness(rng, 0.7))
    return Problem(start, wa.Energy(tension=rng.uniform(0.2, 0.6))).adding(body=body)


@family
def rod(rng: Generator) -> Problem:
    """A tip that indents a surface, or a rod through a tube that tension draws onto it."""
    if rng.random() < 0.25:
        body = wa.Rod(rng.uniform(0.7, 0.98), z=-10.0, **stickiness(rng))
        return tube(rng).setting(tension=log_uniform(rng, 1, 20)).adding(body=body)
    drawn, radius = surface_and_radius(rng)
    return pressed_on(rng, drawn, wa.Rod(radius, **stickiness(rng, 1.5 * radius)))


@family
def solid(rng: Generator) -> Problem:
    """A spheroid, a dimpled disc or a torus."""
    drawn, radius = surface_and_radius(rng)
    outline = one_of(
        rng,
        wa.shapes.spheroid(radius, radius * log_uniform(rng, 0.4, 2.5)),
        wa.shapes.red_blood_cell(radius),
        wa.shapes.torus(radius, radius * rng.uniform(0.2, 0.6)),
    )
    return pressed_on(rng, drawn, wa.Solid(outline, **stickiness(rng, radius)))


@family
def pipette(rng: Generator) -> Problem:
    """A vesicle that is too taut to be sucked in whole, or a patch under less suction than would draw it in."""
    radius = rng.uniform(0.15, 0.4)
    if rng.random() < 0.7:
        drawn, suction = closed(wa.shapes.spheroid(1.0, rng.uniform(1.4, 2.5))), log_uniform(rng, 5, 3000)
    else:
        drawn = patch(rng)
        suction = rng.uniform(0.1, 0.9) * 2 * drawn.energy.tension / radius
    lip = one_of(rng, None, radius * rng.uniform(0.05, 0.4))
    return pressed_on(rng, drawn, wa.Pipette(radius, suction=suction, lip=lip, **stickiness(rng)))


@family
def two_bodies(rng: Generator) -> Problem:
    """A closed surface between a floor and a body that comes from above."""
    while not (drawn := one_of(rng, ball, ring, rod, solid)(rng)).curve.closed:
        pass
    return drawn.adding(floor=wa.Wall(drawn.curve.points[:, 1].min(), **stickiness(rng, 0.7)))


def any_contact(rng: Generator) -> Problem:
    draws = (wall, blister, plates, ball, cavity, capillary, ring, collar, rod, solid, pipette)
    return one_of(rng, *draws)(rng)


@family
def contact_across_domains(rng: Generator) -> Problem:
    while (drawn := any_contact(rng)).curve.periodic:  # a torus has no first end to count domains from
        pass
    return with_domains(rng, drawn)


@family
def contact_with_term(rng: Generator) -> Problem:
    stiffening = wa.Term(quartic_bending, quartic_rigidity=log_uniform(rng, 1e-4, 1e-2))
    return any_contact(rng).adding(term=one_of(rng, stiffening, wa.Term(aligning_field, strength=rng.uniform(0.1, 2))))


# Elasticity, and loads on a domain


def with_springs(rng: Generator, drawn: Problem) -> Problem:
    """Put a Stretch, a Solute or both in the place of what is held. The stiffest are those of a giant vesicle."""
    held, springs = dict(drawn.held), {}
    if "reduced_volume" in held:
        held["volume"] = held.pop("reduced_volume") * held["area"] ** 1.5 / (6 * math.sqrt(math.pi))
    names = [name for name in ("area", "volume") if held.get(name, 0) > 0]
    names = names if len(names) < 2 or rng.random() < 0.5 else [one_of(rng, *names)]
    if "area" in names:
        springs["bilayer"] = wa.Stretch(log_uniform(rng, 300, 3e8), held.pop("area"), one_of(rng, 0.0, 0.05))
    if "volume" in names:
        springs["sugar"] = wa.Solute(log_uniform(rng, 300, 1e10), held.pop("volume"))
    return dataclasses.replace(drawn, held=held).adding(**springs)


def with_skeleton(rng: Generator, drawn: Problem) -> Problem:
    others = (None, None, wa.shapes.spheroid(1.0, rng.uniform(0.6, 1.5))) if drawn.curve.closed else ()
    return drawn.adding(spectrin=wa.Skeleton(log_uniform(rng, 0.5, 200), one_of(rng, drawn.curve, *others)))


def closed_contact(rng: Generator) -> Problem:
    while not (drawn := any_contact(rng)).curve.closed or drawn.curve.periodic:
        pass
    return drawn


@family
def springs(rng: Generator) -> Problem:
    dome = Problem(cap := wa.shapes.cap(1.0, rng.uniform(0.5, 2.0)), wa.Energy(), {"area": cap.area})
    pulled = vesicle(rng).setting(force=rng.uniform(-4, 10))
    blown = patch(rng).holding(volume=log_uniform(rng, 0.05, 3))
    dome = dome.setting(pressure=log_uniform(rng, 1, 100))
    return with_springs(
        rng, one_of(rng, vesicle(rng), torus(rng), with_domains(rng, vesicle(rng)), pulled, dome, blown)
    )


@family
def soft_springs(rng: Generator) -> Problem:
    """Springs that bending rivals, and that may ask for more volume than a sphere holds."""
    drawn = dataclasses.replace(vesicle(rng), held={})
    stretch = wa.Stretch(log_uniform(rng, 3, 1e3), AREA, one_of(rng, 0.0, 0.05))
    return drawn.adding(bilayer=stretch, sugar=wa.Solute(log_uniform(rng, 3, 1e3), rng.uniform(0.6, 1.3) * AREA / 3))


@family
def skeleton(rng: Generator) -> Problem:
    sheet = Problem(disc := wa.shapes.patch(1.0, end=wa.Semifree(along="r")), patch(rng).energy, {"area": disc.area})
    sleeve = tube(rng)
    drawn = one_of(
        rng,
        vesicle(rng),
        vesicle(rng).setting(force=rng.uniform(-4, 10)),
        with_domains(rng, vesicle(rng)),
        sheet.holding(height=either_sign(rng, 0.05, 0.5)),
        sleeve.holding(area=sleeve.curve.area * rng.uniform(1.0, 1.3)),
    )
    return with_skeleton(rng, drawn)


@family
def contact_with_springs(rng: Generator) -> Problem:
    return with_springs(rng, closed_contact(rng))


@family
def contact_with_skeleton(rng: Generator) -> Problem:
    return with_skeleton(rng, closed_contact(rng))


def scaffold(x: Any, bending_rigidity: float, spontaneous_curvature: float) -> Any:
    return bending_rigidity * (x.azimuthal_curvature - spontaneous_curvature) ** 2 / 2


@family
def domain_loads(rng: Generator) -> Problem:
    """A force on a domain, or a Term of its own, or both."""
    drawn = with_domains(rng, one_of(rng, vesicle, patch, patch, tube, ball)(rng))
    while drawn.curve.periodic:
        drawn = with_domains(rng, ball(rng))
    name, domain = one_of(rng, *drawn.energy.domains.items())
    term = one_of(
        rng,
        wa.Term(scaffold, bending_rigidity=log_uniform(rng, 0.1, 3), spontaneous_curvature=rng.uniform(-2, 1)),
        wa.Term(aligning_field, strength=rng.uniform(0.1, 4)),
        wa.Term(quartic_bending, quartic_rigidity=log_uniform(rng, 1e-3, 0.1)),
    )
    pull = {"force": either_sign(rng, 0.05, 0.8) * 2 * math.pi * math.sqrt(2 * drawn.energy.tension + 1)}
    loads = one_of(rng, pull, {"extras": {"term": term}}, pull | {"extras": {"term": term}})
    return drawn.setting(domains={**drawn.energy.domains, name: dataclasses.replace(domain, **loads)})


# Starts that are far from their answers, as a user's are


def deflated_sphere(rng: Generator, least: float) -> Problem:
    start = wa.shapes.sphere(one_of(rng, 1.0, rng.uniform(0.5, 1.0)))
    return Problem(start, wa.Energy(), {"area": AREA, "reduced_volume": rng.uniform(least, 0.99)})


@family
def far_start(rng: Generator) -> Problem:
    """Targets that the start is nowhere near: a volume, a tether, an area between rims, a size, or room for a coat."""
    cell = Problem(wa.shapes.red_blood_cell(), wa.Energy(), {"area": AREA, "reduced_volume": rng.uniform(0.8, 0.999)})
    coat = wa.Domain(math.pi * rng.uniform(1, 2), spontaneous_curvature=-rng.uniform(0.5, 1.5))
    return one_of(
        rng,
        deflated_sphere(rng, 0.6),
        cell,
        deflated_sphere(rng, 0.85).holding(height=log_uniform(rng, 3, 10)),
        patch(rng).holding(area=math.pi * rng.uniform(1.05, 3)),
        Problem(vesicle(rng).curve, wa.Energy(spontaneous_curvature=-log_uniform(rng, 1e-3, 1e3))),
        Problem(wa.shapes.patch(1.0), wa.Energy(tension=rng.uniform(0.01, 0.3), domains={"coat": coat})),
    )


@family
def approach(rng: Generator) -> Problem:
    """A sphere that is to deflate, with a gap to a body that sticks, or that it falls onto."""
    drawn, sticks = deflated_sphere(rng, 0.8), stickiness(rng, 0.5)
    body = lowered_onto(
        drawn.curve, one_of(rng, wa.Wall(side="above", **sticks), wa.Ball(rng.uniform(0.5, 2), **sticks))
    )
    drawn = drawn.adding(body=dataclasses.replace(body, z=body.z + rng.uniform(0, 0.4)))
    return drawn if sticks else drawn.adding(earth=wa.Gravity(-log_uniform(rng, 0.2, 20)))


@family
def aspiration(rng: Generator) -> Problem:
    """A sphere that is to deflate, at a pipette with an experiment's suction."""
    drawn, radius = deflated_sphere(rng, 0.9), rng.uniform(0.15, 0.35)
    pipette = wa.Pipette(radius, drawn.curve.points[0, 1], suction=log_uniform(rng, 30, 1e5) / radius**3)
    return drawn.adding(body=pipette)
