"""What a run says of how it read a benchmark file, given the values of the spec's params."""

from collections.abc import Iterator, Mapping

from evrpdsl.data.benchmarks.benchmark import Benchmark
from evrpdsl.model.diagnostics import Diagnostic, Span, SpecError
from evrpdsl.model.phrases import listed

# The words of `specs/std/rounding.evrp`, each with its step.
_ROUNDINGS = {
    "nearest": ("rounded to the nearest whole number", 1.0),
    "up": ("rounded up", 1.0),
    "down": ("rounded down", 1.0),
    "tenths": ("rounded down to one decimal", 0.1),
    "exact": ("not rounded", 0.0),
}
_FEWEST_STEPS = 20  # across the map, below which rounding changes the problem


def conventions(benchmark: Benchmark, params: Mapping[str, str]) -> tuple[str, ...]:
    return (*_settable(benchmark, params), *benchmark.contents.conventions)


def warnings(benchmark: Benchmark, params: Mapping[str, str]) -> Iterator[Diagnostic]:
    yield from benchmark.notes
    contents, step = benchmark.contents, _rounding(params)[1]
    if contents.unapplied_vehicles and params.get("vehicles") == "unlimited":
        line, count = contents.unapplied_vehicles
        message = "VEHICLES is not applied, as a cvrp has no limit on the fleet"
        yield line.warning(message, f"to apply it: --set vehicles={count:g}")
    if contents.extent and contents.extent < _FEWEST_STEPS * step:
        message = f"distances are rounded, though all sites lie within {contents.extent:g}"
        cure = "to keep them as they are: --set rounding=exact"
        yield Diagnostic(message, Span(benchmark.file), cure, "warning")


def _settable(benchmark: Benchmark, params: Mapping[str, str]) -> Iterator[str]:
    said = f"Read as {benchmark.format}"
    if "rounding" in params:
        other = "nearest" if not _rounding(params)[1] else "exact"
        said += f", with distances {_rounding(params)[0]} (--set rounding={other} changes that)"
    yield f"{said}."
    if params.get("vehicles") == "unlimited":
        yield "The fleet has no limit (--set vehicles=N sets one)."
    elif "vehicles" in params:
        yield f"The fleet's limit is {params['vehicles']} (--set vehicles=unlimited lifts it)."
    if "charging" in params:
        charging = params["charging"].strip('"')
        other = "partial" if charging == "full" else "full"
        yield f"Charging is {charging} (--set charging={other} changes that)."
    if params.get("customers", "unlimited") != "unlimited":
        yield f"Only the first {params['customers']} customers are planned."
    if params.get("cost_scale", "1") != "1":
        yield f"Costs are divided by {params['cost_scale']} (--set cost_scale=1 keeps the file's)."
    if params.get("plugs", "unlimited") != "unlimited":
        yield "With a limit on plugs, every route is back by the end of the first shift."


def _rounding(params: Mapping[str, str]) -> tuple[str, float]:
    word = params.get("rounding", "exact").strip('"')
    if word != "none" and word not in _ROUNDINGS:
        raise SpecError.at(None, f"`{word}` is no rounding", f"use {listed(_ROUNDINGS)}")
    return _ROUNDINGS.get(word, _ROUNDINGS["exact"])
