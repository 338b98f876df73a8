"""The fluid round a vesicle, and the models that can move in it."""

from dataclasses import dataclass, fields

from willmore_axi import checks
from willmore_axi.model.energy import Energy
from willmore_axi.model.extras.obstacle import Obstacle
from willmore_axi.model.units import Units
from willmore_axi.surface.curve import Curve


@dataclass(frozen=True, repr=False)
class Fluid:
    """Stokes flow on both sides of a membrane that keeps its area locally, for ``evolve(..., fluid=...)``.

    Time is then physical: in seconds, if the viscosities and the energy are in matching units.

    Parameters
    ----------
    viscosity : float
        Of the fluid outside. Positive.
    inside : float, optional
        The viscosity inside. Positive. None is the same as outside.
    membrane : float
        The surface's shear viscosity η, whose stress is 2η times the rate of strain. Not negative. Its unit is that of
        ``viscosity`` times a length.
    extension : float
        A rate. Far away, the velocity gains extension × (−r/2, z − centre), where centre is z at the centroid of the
        enclosed volume. A negative one compresses along the axis.
    poiseuille : float
        Per length and time. Far away, the velocity gains (0, −poiseuille × r²).

    Examples
    --------
    >>> water = wa.Fluid(1e-3)  # pN s / µm², which is Pa s
    >>> run = wa.evolve(wa.shapes.spheroid(5, 10), wa.Energy(bending_rigidity=0.1), t_end=1.0, fluid=water)
    >>> round(run.final.curve.height, 1)  # µm, after a second
    18.9
    """

    viscosity: float
    inside: float | None = None
    membrane: float = 0.0
    extension: float = 0.0
    poiseuille: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "viscosity", checks.positive("viscosity", self.viscosity))
        if self.inside is not None:
            object.__setattr__(self, "inside", checks.positive("inside, which is a viscosity,", self.inside))
        for name in ("membrane", "extension", "poiseuille"):
            object.__setattr__(self, name, checks.number(name, getattr(self, name)))
        if self.membrane < 0:
            raise ValueError(f"membrane, which is a viscosity, must not be negative, but is {self.membrane}.")

    def __repr__(self) -> str:
        changed = [each.name for each in fields(self) if getattr(self, each.name) != each.default]
        return f"Fluid({', '.join(f'{name}={getattr(self, name)!r}' for name in changed)})"


def has_far_flow(fluid: Fluid) -> bool:
    """Return whether the fluid moves far from the vesicle, and so does work on it."""
    return bool(fluid.extension or fluid.poiseuille)


def time_unit(fluid: Fluid, units: Units) -> float:
    """Return the solver's unit of time, in which the viscosity outside is 1."""
    return fluid.viscosity * units.length**3 / units.energy


def in_units(fluid: Fluid, units: Units) -> Fluid:
    """Return the fluid in the solver's units. Its ``inside`` is then the ratio of the viscosities, and never None."""
    clock = time_unit(fluid, units)
    return Fluid(
        1.0,
        inside=(fluid.inside or fluid.viscosity) / fluid.viscosity,
        membrane=fluid.membrane / (fluid.viscosity * units.length),
        extension=fluid.extension * clock,
        poiseuille=fluid.poiseuille * clock * units.length,
    )


def check_vesicle(curve: Curve, energy: Energy) -> None:
    """Refuse a surface or a model that the fluid does not cover."""
    if curve.periodic:
        raise ValueError(
            "A fluid does not cover a torus: its membrane can circulate round the tube without changing the shape, and "
            "that motion is not among the unknowns. Start from a closed surface with two poles, or leave out fluid."
        )
    if not curve.closed:
        raise ValueError(
            "A fluid does not cover an open surface: it has no inside, and whatever holds its rim would disturb the "
            "flow. Start from a closed surface with two poles, or leave out fluid."
        )
    for name, part in energy.extras.items():
        if isinstance(part, Obstacle):
            raise ValueError(
                f"A fluid does not cover obstacles, such as {name!r}: the flow would pass through it, as only the "
                "membrane bounds the fluid. Leave out the obstacle, or the fluid."
            )
        if any(kind.__name__ == "Stretch" for kind in type(part).__mro__):
            raise ValueError(
                f"A fluid does not cover a Stretch, such as {name!r}: in a fluid the membrane keeps its area locally. "
                "Leave out the Stretch, or the fluid."
            )
    if energy.force:
        raise ValueError(
            "A fluid does not cover force: it acts on a point at each pole, and in Stokes flow a point has no drag. "
            "Stretch the vesicle with Fluid(extension=...), or leave out the fluid."
        )
    for name, domain in energy.domains.items():
        if getattr(domain, "force", 0.0):
            raise ValueError(
                f"A fluid does not cover the force on the domain {name!r}: nothing in the fluid gives its "
                "counter-force, which would act on the point at the last pole. Leave out that force, or the fluid."
            )
    heights = curve.points[:, 1]
    if not (heights[1:] < heights[:-1]).all() and curve.self_intersects:  # the first test is only quicker
        raise ValueError(
            "The surface passes through itself, so a fluid has no inside and outside to fill. Start from a curve that "
            "does not cross itself."
        )
