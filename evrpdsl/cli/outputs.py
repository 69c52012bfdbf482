"""Where a command's plan goes: the plan file, reports, and standard output."""

from collections.abc import Sequence
from pathlib import Path

from attrs import evolve, frozen

from evrpdsl.cli import files, streams
from evrpdsl.model.plan import REPORT_EXTENSIONS, Plan
from evrpdsl.model.plan_json import plan_to_json
from evrpdsl.model.problem import Problem
from evrpdsl.report import formats
from evrpdsl.report.wording import is_incomplete
from evrpdsl.run.ranking import is_valid


@frozen(kw_only=True)
class Outputs:
    plan: Path | None = None
    reports: tuple[Path, ...] = ()
    json: bool = False

    @classmethod
    def asked(cls, out: Path | None, reports: Sequence[Path] = (), json: bool = False) -> "Outputs":
        """`--out report.html` means the report, not JSON under that name."""
        if out is not None and out.suffix.lower() in REPORT_EXTENSIONS:
            return cls(reports=(out, *reports), json=json)
        return cls(plan=out, reports=tuple(reports), json=json)

    def check(self, inputs: Sequence[Path]) -> None:
        files.check_outputs([self.plan, *self.reports], inputs)
        for path in self.reports:
            formats.check_extension(path)

    def check_against(self, problem: Problem) -> None:
        files.check_outputs([self.plan, *self.reports], list(problem.files.values()))
        for path in self.reports:
            formats.check_possible(path, problem)

    def sparing(self, plan: Plan, start: Path | None) -> "Outputs":
        """Without the files that hold more than this run's result would put in their place."""
        if plan.stopped == "interrupted" and not (is_valid(plan) and plan.history):
            spared = [path for path in (self.plan, *self.reports) if path and path.is_file()]
        elif (
            self.plan
            and start
            and self.plan.is_file()
            and not (is_valid(plan) or is_incomplete(plan))
        ):
            spared = [self.plan] if start.is_file() and self.plan.samefile(start) else []
        else:
            return self
        for path in spared:
            streams.message(f"{path} is left as it was, since this run found no plan")
        reports = tuple(path for path in self.reports if path not in spared)
        return evolve(self, plan=None if self.plan in spared else self.plan, reports=reports)

    def write(self, problem: Problem | None, plan: Plan) -> None:
        try:
            if self.plan is not None:
                plan.save(self.plan)
        except Exception:
            self.show(problem, plan)  # the disk has failed since it was checked: keep the work
            raise
        if problem is not None and self.reports:
            reports = formats.Reports(problem)
            for path in self.reports:
                for warning in reports.write(plan, path):
                    streams.message(f"{path}: warning: {warning}")

    def show(self, problem: Problem | None, plan: Plan) -> None:
        if self.json:
            streams.document(plan_to_json(plan))
            return
        from evrpdsl.report.terminal import summary

        streams.show(*summary(problem, plan))


def exit_code(plan: Plan) -> int:
    return 0 if is_valid(plan) else 1
