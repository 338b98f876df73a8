"""Settings that the tests and the docstring examples share."""

import matplotlib
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import willmore_axi as wa

collect_ignore = ["src/willmore_axi/__init__.py"]  # it would repeat the examples of the public classes

matplotlib.use("Agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _docstring_examples(request, doctest_namespace, monkeypatch):
    """Give each docstring example `wa` and `np`, and a scratch folder to write to."""
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace.update(wa=wa, np=np)
        monkeypatch.chdir(request.getfixturevalue("tmp_path"))
