"""The public interface is what docs/api.md says, and each part of it has an example."""

import inspect
import re
from dataclasses import fields
from pathlib import Path

import pytest

import willmore_axi as wa

PAGE = (Path(__file__).resolve().parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
PUBLIC = {name: getattr(module, name) for module in (wa, wa.shapes, wa.plot, wa.discrete) for name in module.__all__}
RESULTS = (wa.State, wa.Run, wa.Equilibrium, wa.Branch, wa.SpecialPoint, wa.Fit)
RETURNED = (
    *RESULTS,
    wa.Status,
    wa.Reason,
    wa.SolverError,
    wa.discrete.Fields,
    wa.discrete.System,
    wa.discrete.EocTable,
)
CALLED = [name for name, x in PUBLIC.items() if callable(x) and x not in RETURNED]


@pytest.mark.parametrize("name", CALLED)
def test_reference_gives_the_true_signature(name):
    parameters = inspect.signature(PUBLIC[name]).parameters.values()
    plain = str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))
    assert "`" + name + re.sub(r"(\.\d{3})\d+", r"\1", plain) + "`" in PAGE


@pytest.mark.parametrize("kind", [wa.Curve, wa.Energy, *RESULTS], ids=lambda kind: kind.__name__)
def test_reference_names_every_attribute(kind):
    names = {*dir(kind), *(field.name for field in fields(kind))}
    assert [name for name in names if name[0] != "_" and not re.search(rf"`\.{name}\b|\b{name}=", PAGE)] == []


def test_every_public_function_and_class_has_an_example():
    assert [name for name, x in PUBLIC.items() if callable(x) and ">>>" not in x.__doc__] == []
