"""Exact solutions, and random problems, that several test files use."""

import numpy as np
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import willmore_axi as wa

BOTH = ("area", "volume")
RIMS = [wa.Clamped(), wa.Navier(), wa.Semifree(along="z"), wa.Semifree(along="r"), wa.Free()]
SCHEMES = {
    "kappa": wa.Kappa,
    "kappa_s": wa.KappaS,
    "lumped": lambda dt, **options: wa.KappaS(dt, lumped=True, **options),
}
EVERY_TERM = wa.Energy(
    bending_rigidity=1.3,
    spontaneous_curvature=-0.7,
    tension=0.3,
    ade_rigidity=0.05,
    ade_reference=-3.0,
    gaussian_rigidity=-0.5,
    line_tension=0.2,
)


def sphere_radius(energy, t_end):
    """Return R(t) of the unit sphere, from R' = −E'(R) / (4πR²)."""
    alpha, spont = energy.bending_rigidity, energy.spontaneous_curvature

    def rate(_, radius):
        slope = 4 * np.pi * alpha * spont * (2 + spont * radius) + 8 * np.pi * energy.tension * radius
        slope += 8 * np.pi * energy.ade_rigidity * (8 * np.pi * radius + energy.ade_reference)
        return -slope / (4 * np.pi * radius**2)

    solution = solve_ivp(rate, (0, t_end), [1.0], "DOP853", rtol=1e-12, atol=1e-13, dense_output=True).sol
    return lambda time: solution(time)[0]


def radial_error(curve, radius):
    return np.abs(np.hypot(*curve.points.T) - radius).max()


def scaled(curve, energy, length, rigidity=1.0):
    """Return the same problem in other units. Its time is length⁴ / rigidity times the original's."""
    return wa.Curve(curve.points * length, curve.ends, curve.periodic), wa.Energy(
        bending_rigidity=energy.bending_rigidity * rigidity,
        spontaneous_curvature=energy.spontaneous_curvature / length,
        tension=energy.tension * rigidity / length**2,
        ade_rigidity=energy.ade_rigidity * rigidity / length**2,
        ade_reference=energy.ade_reference * length,
        gaussian_rigidity=energy.gaussian_rigidity * rigidity,
        line_tension=energy.line_tension * rigidity / length,
    )


def wavy(first, last, edges=24, wave=0.1, phase=0.3):
    """Return a smooth curve with no symmetry, between two ends; None for both makes a torus."""
    if first is None:
        t = np.linspace(0, 2 * np.pi, edges, endpoint=False)
        radius = 1 + wave * np.cos(2 * t + phase)
        return wa.Curve(np.column_stack([2.5 + radius * np.sin(t), radius * np.cos(t)]), periodic=True)
    t = np.linspace(0 if first == wa.Axis() else 0.7, np.pi if last == wa.Axis() else 2.3, edges + 1)
    radius = 1 + wave * (np.cos(2 * t) + phase * np.cos(3 * t))
    return wa.Curve(np.column_stack([radius * np.sin(t), 1.3 * radius * np.cos(t)]), (first, last))


END_PAIRS = [(None, None), *((a, b) for a in [wa.Axis(), *RIMS] for b in [wa.Axis(), *RIMS])]


def curves():
    ends = st.sampled_from([(None, None), (wa.Axis(), wa.Axis())]) | st.sampled_from(END_PAIRS)
    return st.builds(
        lambda pair, *shape: wavy(*pair, *shape), ends, st.integers(16, 40), st.floats(-0.12, 0.12), st.floats(-1, 1)
    )


def energies():
    return st.builds(
        wa.Energy,
        bending_rigidity=st.floats(0.5, 2),
        spontaneous_curvature=st.floats(-2, 2),
        tension=st.floats(-1, 1),
        ade_rigidity=st.floats(0, 0.1).map(lambda value: round(value, 3)),
        ade_reference=st.floats(-20, 20),
        gaussian_rigidity=st.floats(-1, 0),
        line_tension=st.floats(-0.5, 0.5),
    )
