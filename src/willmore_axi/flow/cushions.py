"""Contact in a flow. An obstacle with no reach is a cushion, into which the surface sinks less than the error."""

from willmore_axi.model.energy import Energy
from willmore_axi.model.obstacles import check_start, contacts_of
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve

# Over which the cushion spreads a load, in extents times √tolerance. A point load F sinks in by F width² / 8α.
_WIDTH = 0.15


def cushion_for(curve: Curve, energy: Energy, tolerance: float) -> float:
    """Return the pressure for each unit of depth, in the user's units. Refuse what a flow cannot do with obstacles."""
    check_start(curve, energy)
    size = geometry.extent(curve.points)
    for name, obstacle in contacts_of(energy).items():
        if obstacle.adhesion:
            raise ValueError(
                f"A flow with adhesion needs a reach, and {name!r} has none: in true contact, nothing draws the "
                "surface on before it touches. Give a reach of about a hundredth of the shape's radius."
            )
        size = min(size, 2 * getattr(obstacle, "radius", size))
    return energy.bending_rigidity / (_WIDTH**2 * tolerance * size**2) ** 2
