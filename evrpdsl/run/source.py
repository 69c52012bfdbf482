"""A spec before it is compiled, whether it came from a file, a benchmark or a string."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from attrs import evolve, field, frozen

from evrpdsl.data import Benchmark, read_benchmark, read_text
from evrpdsl.data.benchmarks.conventions import conventions, warnings
from evrpdsl.language import compile_spec
from evrpdsl.model.diagnostics import Diagnostic
from evrpdsl.model.problem import Problem
from evrpdsl.run.memory import collect_earlier


@frozen(kw_only=True)
class SpecSource:
    text: str
    name: str  # as errors call it
    folder: Path | None = None
    params: Mapping[str, Any] = field(factory=dict)
    tables: Mapping[str, Any] = field(factory=dict)
    plugins: tuple[Any, ...] = ()
    notes: tuple[Diagnostic, ...] = ()  # from reading the text
    benchmark: Benchmark | None = None  # that the text and the tables were made from

    def given(
        self,
        params: Mapping[str, Any] | None = None,
        tables: Mapping[str, Any] | None = None,
        plugins: Iterable[Any] = (),
    ) -> "SpecSource":
        """The same spec with these overrides and plugins added."""
        added = (plugins,) if isinstance(plugins, str | PathLike) else tuple(plugins)
        return evolve(
            self,
            params={**self.params, **(params or {})},
            tables={**self.tables, **(tables or {})},
            plugins=self.plugins + added,
        )

    def compile(self) -> Problem:
        problem = compile_spec(
            self.text,
            name=self.name,
            folder=self.folder,
            params=self.params,
            tables=self.tables,
            plugins=self.plugins,
        )
        collect_earlier("reading", problem)
        notes, said = self.notes, problem.conventions
        if self.benchmark:
            notes = tuple(warnings(self.benchmark, problem.parameters))
            said = conventions(self.benchmark, problem.parameters)
        return evolve(problem, notes=notes + problem.notes, conventions=said)


def read_source(path: Path, format: str | None = None) -> SpecSource:
    benchmark = read_benchmark(path, format)
    if benchmark is not None:
        return SpecSource(
            text=benchmark.spec, name=benchmark.name, tables=benchmark.tables, benchmark=benchmark
        )
    notes: list[Diagnostic] = []
    text = read_text(path, notes=notes)
    return SpecSource(text=text, name=str(path), folder=path.parent, notes=tuple(notes))
