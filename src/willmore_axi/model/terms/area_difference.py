"""Area difference elasticity: β/2 (∫k_m dA − M₀)²."""

from willmore_axi.model.description import Coefficient, Description, Spring

TERM = Description(
    "ade",
    (
        Coefficient("ade_rigidity", lengths=-2, energies=1, least=0.0),
        Coefficient("ade_reference", lengths=1, energies=0),
    ),
    spring=Spring(  # its state is ∫k_m dA − M₀
        density=lambda x, c: x.mean_curvature,
        force=lambda state, c: c["ade_rigidity"] * state,
        conjugate=lambda state, c: c["ade_rigidity"] * state * (c["ade_reference"] + state / 2),
        state=lambda amount, c: amount - c["ade_reference"],
    ),
)
