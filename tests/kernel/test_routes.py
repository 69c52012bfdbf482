"""On random routes, the evaluator finds what trying every choice of stops finds."""

import os
import subprocess
import sys

import pytest

from tests.kernel.instances import DAY_FAMILIES, FAMILIES
from tests.kernel.routes import disagreements
from tests.support.random_specs import random_spec


@pytest.mark.parametrize("family", FAMILIES)
def test_routes_cost_what_a_linear_program_finds(family):
    for seed in range(2):
        spec = FAMILIES[family](seed)
        assert disagreements(spec.compile(), seed, routes=4) == [], spec


def test_random_specs_agree_without_the_compiler():
    """As plain Python no shape takes time to compile, and every index is checked."""
    command = [sys.executable, "-m", "tests.kernel.test_routes"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    result = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stdout) == (0, ""), result.stderr


if __name__ == "__main__":
    for number in range(16):
        mixed = random_spec(number, without=("periods", "split"))
        for finding in disagreements(mixed.compile(), number, routes=3, most_tasks=3):
            print(finding, mixed, sep="\n")
    for family, spec_of in DAY_FAMILIES.items():
        for finding in disagreements(spec_of(0).compile(), 0, routes=2, most_tasks=2):
            print(finding, family)
