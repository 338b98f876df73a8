"""Public classes pickle under their public names, and the pickles of earlier releases load."""

import doctest
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

import willmore_axi as wa

SAMPLES = Path(__file__).parent / "files" / "pickles"
EXTRAS = {"floor": wa.Wall(z=-1.0, adhesion=2.0), "bead": wa.Ball(0.5, z=3.0), "earth": wa.Gravity(1.5)}
MODEL = wa.Energy(tension=0.5, extras=EXTRAS, domains={"coat": wa.Domain(1.0, spontaneous_curvature=-2.0)})
CURVE = wa.Curve([(0, 1), (1, 1), (1, 0), (2, 0)], ends=(None, wa.Clamped(1.5)))
MODULES = [wa, *(x for x in (getattr(wa, name) for name in wa.__all__) if isinstance(x, ModuleType))]


def our_modules_in(data):
    return {text for _, text, _ in pickletools.genops(data) if isinstance(text, str) and "willmore_axi" in text}


def test_every_public_class_pickles_under_a_public_name():
    classes = [x for module in MODULES for name in module.__all__ if isinstance(x := getattr(module, name), type)]
    assert wa.Energy in classes
    for kind in classes:
        assert our_modules_in(pickle.dumps(kind)) <= {module.__name__ for module in MODULES}
        assert pickle.loads(pickle.dumps(kind)) is kind


def test_description_of_a_problem_names_no_internal_module():
    solved = pickle.loads((SAMPLES / "794fe35.pickle").read_bytes())["solved"]
    problem = (MODEL, CURVE, solved, wa.Adaptive(), wa.Kappa(1e-3), wa.Status.STEADY)
    assert our_modules_in(pickle.dumps(problem)) == {"willmore_axi"}
    assert pickle.loads(pickle.dumps(problem)) == problem


def test_new_process_loads_old_pickles_and_names_publicly_what_it_never_asked_for():
    code = f"""
import pickle
from willmore_axi.shapes import sphere
assert b"willmore_axi." not in pickle.dumps(sphere())
assert pickle.loads({(SAMPLES / "9c72057.pickle").read_bytes()})["energy"].tension == 0.5
"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=100)


def test_pickles_of_the_second_release_load():
    old = pickle.loads((SAMPLES / "794fe35.pickle").read_bytes())
    assert (old["curve"], old["energy"]) == (CURVE, MODEL)
    assert (hash(old["energy"]), repr(old["energy"])) == (hash(MODEL), repr(MODEL))
    assert (old["torus"].periodic, old["torus"].edges) == (True, 8)
    assert old["solved"].area == pytest.approx(4 * np.pi, rel=1e-3)
    assert old["ends"] == (wa.Axis(), wa.Clamped(0.5), wa.Navier(), wa.Semifree(along="r"), wa.Free())
    assert old["schemes"] == (wa.Kappa(1e-3), wa.KappaS(1e-3, lumped=True), wa.Adaptive(tolerance=1e-4))


def test_pickles_of_the_first_release_load():
    old = pickle.loads((SAMPLES / "9c72057.pickle").read_bytes())
    schemes = (wa.Kappa(1e-3), wa.KappaS(1e-3, lumped=True))
    assert old == {"curve": CURVE, "energy": wa.Energy(tension=0.5), "schemes": schemes}


def test_examples_of_a_public_class_and_its_methods_are_still_found():
    found = doctest.DocTestFinder().find(sys.modules[wa.Energy.terms.__module__])
    assert {"Energy", "terms"} <= {test.name.rpartition(".")[2] for test in found if test.examples}
