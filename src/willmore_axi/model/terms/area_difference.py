"""Area difference elasticity: β/2 (∫k_m dA − M₀)²."""

from willmore_axi.model.description import Coefficient, Description, Spring

TERM = Description(
    "ade",
    (
        Coefficient("ade_rigidity", lengths=-2, energies=1, least=0.0),
        Coefficient("ade_reference", lengths=1, energies=0),
    ),
    spring=Spring(density=lambda x, c: x.mean_curvature, reference=lambda c: c["ade_reference"]),
)
