"""Compiles an evaluator, and the routines that it needs, or fetches them from the cache."""

from collections.abc import Callable
from pathlib import Path
from types import ModuleType

from evrpdsl.kernel.analysis.summary import Analysis
from evrpdsl.kernel.cache import load_module
from evrpdsl.model import expressions

_KERNEL = Path(__file__).parent
_CALLEES = (
    _KERNEL / "records.py",
    _KERNEL / "interface.py",
    Path(expressions.__file__),
    *_KERNEL.glob("routines/*.py"),
)
# Each module's functions, which `Worker` holds by address under the same names.
_ROUTINES = {
    "completion": ("survey", "tabulate", "look_onward"),
    "rides": ("plan_rides",),
    "speeds": ("plan_speeds",),
    "optimiser": ("optimise",),
}
_HEAD = """\
from evrpdsl.kernel.native import Entry, viewer
from evrpdsl.kernel.records import Worker
from evrpdsl.kernel.routines import {module}

worker_at = viewer(Worker)
"""
_ENTRY = """

def run_{function}(address):
    return {module}.{function}(worker_at(address))


{function} = Entry(run_{function})
"""


def load_evaluator(source: str, announce: Callable[[str], None]) -> ModuleType:
    message = "compiling the evaluator for this kind of problem"
    return load_module("evaluator", source, _CALLEES, lambda: announce(message))


def load_routines(
    analysis: Analysis, optimising: bool, announce: Callable[[str], None]
) -> dict[str, int]:
    """The address of each function that this problem may call."""
    shape = analysis.shape
    needed = {
        "completion": shape.labelled,
        "rides": shape.timed_rides,
        "speeds": shape.speed_range,
        "optimiser": optimising,
    }
    addresses: dict[str, int] = {}
    for name in filter(needed.get, _ROUTINES):
        module = _load_routine(name, announce)
        addresses |= {function: getattr(module, function).address for function in _ROUTINES[name]}
    return addresses


def compile_routines(announce: Callable[[str], None]) -> None:
    """Compile all of them now, so that no later kind of problem has to wait for one."""
    for name in _ROUTINES:
        _load_routine(name, announce)


def _load_routine(name: str, announce: Callable[[str], None]) -> ModuleType:
    entries = (_ENTRY.format(module=name, function=function) for function in _ROUTINES[name])
    source = _HEAD.format(module=name) + "".join(entries)
    message = f"compiling the evaluator's {name} routines, once only"
    return load_module(name, source, _CALLEES, lambda: announce(message))
