"""A sample of benchmarks/random_problems.py, with some seeds that are hard."""

import runpy
from pathlib import Path

import pytest

trial = runpy.run_path(str(Path(__file__).resolve().parents[1] / "benchmarks" / "random_problems.py"))["trial"]
HARD = [45, 75, 123, 137, 254, 294, 354, 439, 547, 670, 739, 1027, 1223, 1248, 1425]


@pytest.mark.parametrize("seed", [*range(40), *HARD])
def test_random_problem_breaks_no_rule(seed):
    assert trial(seed).faults == []


@pytest.mark.parametrize("seed", [*range(12), 169, 227, 329, 717, 802, 925])
def test_random_problem_with_domains_breaks_no_rule(seed):
    assert trial(seed, "domains").faults == []
