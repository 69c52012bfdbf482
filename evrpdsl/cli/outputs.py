"""Where a command's plan goes: the plan file, reports, and standard output."""

from collections.abc import Sequence
from pathlib import Path

from attrs import frozen

from evrpdsl.cli import files, streams
from evrpdsl.model.plan import Plan
from evrpdsl.model.plan_file import plan_to_json
from evrpdsl.model.problem import Problem
from evrpdsl.report import formats
from evrpdsl.run.ranking import is_valid


@frozen(kw_only=True)
class Outputs:
    plan: Path | None = None
    reports: tuple[Path, ...] = ()
    json: bool = False

    def check(self, inputs: Sequence[Path]) -> None:
        files.check_outputs([self.plan, *self.reports], inputs)
        for path in self.reports:
            formats.check_extension(path)

    def check_against(self, problem: Problem) -> None:
        files.check_outputs([self.plan, *self.reports], list(problem.files.values()))
        for path in self.reports:
            formats.check_possible(path, problem)

    def write(self, problem: Problem | None, plan: Plan) -> None:
        try:
            if self.plan is not None:
                plan.save(self.plan)
        except Exception:
            self.show(plan)  # the disk has failed since it was checked: keep the work
            raise
        if problem is not None:
            for path in self.reports:
                formats.write_report(path, problem, plan)

    def show(self, plan: Plan) -> None:
        if self.json:
            streams.document(plan_to_json(plan))
            return
        from evrpdsl.report.terminal import summary

        streams.show(*summary(plan))


def exit_code(plan: Plan) -> int:
    return 0 if is_valid(plan) else 1
