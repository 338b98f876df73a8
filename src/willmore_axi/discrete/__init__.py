"""The paper's building blocks, for those who build on its schemes. All are in the user's units.

`Kappa`, `KappaS` and `EnergyStable` have the methods that make and take `Fields`.
"""

from willmore_axi.discrete.convergence import EocTable, distance, eoc_table
from willmore_axi.discrete.mesh import Mesh
from willmore_axi.discrete.sphere import sphere_radius
from willmore_axi.schemes.fields import Fields
from willmore_axi.schemes.system import System

__all__ = ["EocTable", "Fields", "Mesh", "System", "distance", "eoc_table", "sphere_radius"]
