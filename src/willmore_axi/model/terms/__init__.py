"""The terms of the energy, a file each. Listing one here makes its coefficients fields of Energy."""

from willmore_axi.model.terms import area_difference, bending, force, gaussian, line_tension, pressure, tension

TERMS = (
    bending.TERM,
    tension.TERM,
    area_difference.TERM,
    gaussian.TERM,
    line_tension.TERM,
    pressure.TERM,
    force.TERM,
)
