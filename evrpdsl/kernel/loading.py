"""Compiles an evaluator, and the routines that it needs, or fetches them from the cache."""

from collections.abc import Callable, Sequence
from pathlib import Path

from evrpdsl.kernel.analysis.summary import Analysis
from evrpdsl.kernel.cache import load_module
from evrpdsl.kernel.native import Entry
from evrpdsl.kernel.specialisation import source_file
from evrpdsl.model import expressions

_KERNEL = Path(__file__).parent
_SHARED = (
    _KERNEL / "records.py",
    _KERNEL / "workspaces.py",
    _KERNEL / "columns.py",
    _KERNEL / "interface.py",
    _KERNEL / "segments.py",
    Path(expressions.__file__),
    *_KERNEL.glob("routines/*.py"),
)
_SPECIALISED = (_KERNEL / "spec.py", _KERNEL / "specialisation.py", *_KERNEL.glob("labels/*.py"))
# Each module's functions, which `Worker` holds by address under the same names.
_ROUTINES = {
    "completion": ("survey", "tabulate", "look_onward"),
    "rides": ("plan_rides",),
    "trips": ("first_split", "next_split"),
    "departures": ("list_starts",),
    "speeds": ("plan_speeds",),
    "optimiser": ("optimise",),
}
_HEAD = """\
from evrpdsl.kernel.native import Entry, viewer
from evrpdsl.kernel.records import Worker
{imports}

worker_at = viewer(Worker)
"""
_ENTRY = """

@Entry
def {function}(address):
    return module.{function}(worker_at(address))
"""


def load_driver(
    spec: str, module: str, functions: Sequence[str], before_compiling: Callable[[], None]
) -> list[Entry]:
    """Functions `(Worker) -> float` of a module, specialised for a spec that has been loaded."""
    imports = "from evrpdsl.kernel.specialisation import on_demand\n\n"
    imports += f"module = on_demand({spec!r}, {module!r})"
    callees = {*_SHARED, *_SPECIALISED, *source_file(module).parent.glob("*.py")}
    stem = module.rpartition(".")[2]
    loaded = load_module(stem, _entries(imports, functions), callees, before_compiling)
    return [getattr(loaded, function) for function in functions]


def load_routines(
    analysis: Analysis, optimising: bool, announce: Callable[[str], None]
) -> dict[str, int]:
    """The address of each function that this problem may call."""
    shape = analysis.shape
    needed = {
        "completion": shape.labelled,
        "trips": shape.trips,
        "departures": shape.scans_starts,
        "rides": shape.timed_rides,
        "speeds": shape.speed_range,
        "optimiser": optimising,
    }
    addresses: dict[str, int] = {}
    for name in filter(needed.get, _ROUTINES):
        addresses |= _load_routine(name, announce)
    return addresses


def compile_routines(announce: Callable[[str], None]) -> None:
    """Compile the commonest now, so that few later kinds of problem have to wait for one."""
    for name in ("completion", "optimiser"):
        _load_routine(name, announce)


def _load_routine(name: str, announce: Callable[[str], None]) -> dict[str, int]:
    source = _entries(f"from evrpdsl.kernel.routines import {name} as module", _ROUTINES[name])
    message = f"compiling the evaluator's {name} routines, once only"
    module = load_module(name, source, _SHARED, lambda: announce(message))
    return {function: getattr(module, function).address for function in _ROUTINES[name]}


def _entries(imports: str, functions: Sequence[str]) -> str:
    return _HEAD.format(imports=imports) + "".join(_ENTRY.format(function=f) for f in functions)
