"""What `Energy(extras=...)` can hold, a file each. Listing a kind here lets files and case files hold it too."""

from willmore_axi.model.extras.ball import Ball
from willmore_axi.model.extras.gravity import Gravity
from willmore_axi.model.extras.pipette import Pipette
from willmore_axi.model.extras.ring import Ring
from willmore_axi.model.extras.rod import Rod
from willmore_axi.model.extras.skeleton import Skeleton
from willmore_axi.model.extras.solid import Solid
from willmore_axi.model.extras.solute import Solute
from willmore_axi.model.extras.stretch import Stretch
from willmore_axi.model.extras.term import Term
from willmore_axi.model.extras.tube import Tube
from willmore_axi.model.extras.wall import Wall
from willmore_axi.model.parts import Part

__all__ = [
    "EXTRAS",
    "Ball",
    "Gravity",
    "Pipette",
    "Ring",
    "Rod",
    "Skeleton",
    "Solid",
    "Solute",
    "Stretch",
    "Term",
    "Tube",
    "Wall",
]

EXTRAS: tuple[type[Part], ...] = (Wall, Ball, Tube, Ring, Rod, Pipette, Solid, Gravity, Stretch, Solute, Skeleton, Term)
