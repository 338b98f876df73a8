"""Ready-made curves: every start curve of the paper, and common vesicle shapes.

Each function returns a `Curve` whose points lie on the exact shape, at even distances unless it says otherwise.
"""

from willmore_axi.public_names import publish_classes
from willmore_axi.shapes.closed import disc, red_blood_cell, sphere, spheroid, stomatocyte, uneven_sphere
from willmore_axi.shapes.rimmed import cap, cylinder, dumbbell, patch, torus_cap
from willmore_axi.shapes.sampling import from_function
from willmore_axi.shapes.tori import cigar, lemniscate, lemniscate_with_circles, looped_circle, torus

__all__ = [
    "cap",
    "cigar",
    "cylinder",
    "disc",
    "dumbbell",
    "from_function",
    "lemniscate",
    "lemniscate_with_circles",
    "looped_circle",
    "patch",
    "red_blood_cell",
    "sphere",
    "spheroid",
    "stomatocyte",
    "torus",
    "torus_cap",
    "uneven_sphere",
]

publish_classes()  # `from willmore_axi.shapes import sphere` gives a Curve without asking the package for a name
