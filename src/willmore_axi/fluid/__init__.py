"""Stokes flow on both sides of a vesicle, by boundary integrals on the elements of the core."""
