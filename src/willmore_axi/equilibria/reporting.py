"""From a verified shape to the Equilibrium that a user sees."""

from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.equilibria.statics import Statics
from willmore_axi.equilibria.verification import Verified
from willmore_axi.model.held import is_spherical


def equilibrium_of(statics: Statics, found: Verified, centre: float, tolerance: float) -> Equilibrium:
    """Return a verified shape in the user's units."""
    problem, (energy, tension, pressure, force) = statics.problem, statics.readings(found)
    size, units = found.sharp.size, problem.units
    area, volume = (  # the extrapolation meets what is held only to first order
        problem.value(found.shape, name) if name in problem.held and problem.obstacles else getattr(size, name)
        for name in ("area", "volume")
    )
    volume = size.volume if "reduced_volume" in problem.varied else volume
    return Equilibrium(
        curve=statics.curve(found.shape, found.sharp, centre),
        model=problem.model,
        energy=energy,
        error_estimate=found.error * units.energy,
        unstable_modes=0 if is_spherical(statics.held) and not problem.has_rims else int(found.unstable),
        tension=tension,
        pressure=pressure,
        force=force,
        held=dict(statics.held),
        tolerance=tolerance,
        stats={"newton_steps": problem.work.newton_steps, "elements": found.shape.elements},
        _size=(area * units.of("area"), volume * units.of("volume")),
    )
