"""Compiles an evaluator, and the routines that it needs, or fetches them from the cache."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path

from evrpdsl.kernel.analysis.summary import Analysis
from evrpdsl.kernel.jit.cache import load_entries
from evrpdsl.kernel.native import Entry
from evrpdsl.kernel.specialisation import source_file, spec_source, specialised_from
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


def load_driver(
    spec: str, module: str, functions: Sequence[str], before_compiling: Callable[[], None]
) -> list[Entry]:
    """Functions `(Worker) -> float` of a module, specialised for a spec that has been loaded."""
    sources: tuple[Path | str, ...] = (
        spec,
        module,
        *_SHARED,
        *_SPECIALISED,
        *source_file(module).parent.glob("*.py"),
    )
    return load_entries(
        partial(specialised_from, spec_source(spec), module),
        functions,
        sources=sources,
        before_compiling=before_compiling,
    )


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


def compile_routines() -> None:
    """The commonest, so that few later kinds of problem have to wait for one."""
    for name in ("completion", "optimiser"):
        _load_routine(name, lambda message: None)


def _load_routine(name: str, announce: Callable[[str], None]) -> dict[str, int]:
    entries = load_entries(
        partial(import_module, f"evrpdsl.kernel.routines.{name}"),
        _ROUTINES[name],
        sources=_SHARED,
        before_compiling=partial(announce, f"compiling the evaluator's {name} routines, once only"),
    )
    return dict(zip(_ROUTINES[name], (entry.address for entry in entries), strict=True))
