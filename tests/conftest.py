"""One cache of compiled code for the whole test run, filled with the engine before any test."""

import os
import shutil
import subprocess
import sys
import tempfile

import pytest

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_name, "1")
# Containers often set this, and each of the many processes below would compile the source anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

_COMPILE_THE_ENGINE = """
import evrpdsl
evrpdsl.load("specs/examples/range.evrp").solve(iterations=1)
"""


def pytest_configure(config: pytest.Config) -> None:
    """A developer may set EVRPC_CACHE to keep compiled code from one run to the next."""
    if not os.environ.get("EVRPC_CACHE"):
        folder = os.environ["EVRPC_CACHE"] = tempfile.mkdtemp(prefix="evrpdsl-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(config: pytest.Config) -> None:
    """Otherwise each worker would compile it at the same time. A failure shows in the tests."""
    command = [sys.executable, "-c", _COMPILE_THE_ENGINE]
    subprocess.run(command, cwd=config.rootpath, capture_output=True, check=False)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers() -> int:
    """xdist would count the host's cores, also in a container that may use only a few."""
    from evrpdsl.run.options import core_count

    return min(core_count(), 8)
