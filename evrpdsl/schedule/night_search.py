"""Good nights for days that are decided: a search over the number of plugs, with an LP inside."""

from collections.abc import Mapping, Sequence

from attrs import evolve

from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Solution
from evrpdsl.schedule.formulation import ScheduleModel, ScheduleOptions
from evrpdsl.schedule.ranking import Schedule, best_of, checked, keeps
from evrpdsl.schedule.site_model import NightForm

_REACHES = (1 / 12, 1 / 24, 1 / 48, 1 / 144)  # of a day: the trust region, round by round


def with_stays(model: ScheduleModel, days: Solution, options: ScheduleOptions) -> Schedule | None:
    """The best powers for the days and the stays that `model` found."""
    options = evolve(options, nights=NightForm("cells", model.stays), elastic=model.options.elastic)
    powers = ScheduleModel(model.problem, days, options)
    return checked(powers, powers.solve())


def with_nights(problem: Problem, days: Solution, options: ScheduleOptions) -> Schedule | None:
    """Where plugs are bought it begins with the fewest that do, and adds one while that pays."""
    search = _NightSearch(problem, days, options)
    model = search.attempt({})
    sites = [site for site in model.sites if site.chains and site.buys_plugs]
    plugs = {site.site: site.plugs for site in sites}
    for site in sites:
        trial, failures = dict(plugs), 0
        while trial[site.site] < site.most_plugs and failures < 2 and not options.time.stop():
            trial[site.site] += 1
            earlier = search.best
            search.attempt(trial)
            failures += search.is_valid
            if search.best is not earlier:
                plugs, failures = dict(trial), 0
    if model.has_unlike_powers:  # what a number of plugs is worth shows only once it is refined
        for _, each in sorted(search.promises, key=lambda promise: promise[0]):
            search.attempt(each, _REACHES)
    return search.best


class _NightSearch:
    def __init__(self, problem: Problem, days: Solution, options: ScheduleOptions) -> None:
        self._problem, self._days, self._options = problem, days, options
        self.best: Schedule | None = None
        self.promises: list[tuple[list[float], dict[int, int]]] = []  # of each number of plugs

    @property
    def is_valid(self) -> bool:
        return bool(self.best and not self.best.plan.violations)

    def _offer(self, found: Schedule | None) -> bool:
        """Whether it is valid."""
        if found:
            self.best = best_of(self._options.order, self.best, found)
        return bool(found and not found.plan.violations)

    def _model(self, form: NightForm, elastic: bool = False) -> ScheduleModel:
        options = evolve(self._options, nights=form, elastic=elastic)
        return ScheduleModel(self._problem, self._days, options)

    def attempt(self, plugs: Mapping[int, int], reaches: Sequence[float] = ()) -> ScheduleModel:
        form = NightForm("chains", plugs=plugs)
        model = self._model(form)
        found = self._follow(model, form, reaches)
        self.promises += [(model.reached, dict(plugs))] if model.reached else []
        if model.reached and not found and model.has_unlike_powers:
            self._follow(self._model(evolve(form, cautious=True)), form, reaches)
        if not self.is_valid:
            listed = {k: stay for site in model.sites for k, stay in site.listed_stays().items()}
            if len(listed) == sum(len(site.nights) for site in model.sites):
                powers = self._model(NightForm("cells", listed))
                self._offer(checked(powers, powers.solve()))
        if not model.reached and not self.is_valid:
            model = self._model(form, elastic=True)
            self._follow(model, form, reaches)
        return model

    def _follow(self, model: ScheduleModel, form: NightForm, reaches: Sequence[float]) -> bool:
        """Whether the LP leads to a valid schedule, or promises no better than the best.

        It lets a slow phase run before a fast one, so with unlike powers it promises too much. It
        is then solved again in ever narrower windows around the stays that it gave.
        """
        if (tours := model.solve()) is None:
            return False
        is_cautious = model.options.nights != form
        if not is_cautious and self._is_outdone(model):
            return True
        found = checked(model, tours)
        is_valid = self._offer(found)
        if not model.has_unlike_powers or (
            found and not is_cautious and keeps(found.plan, model.reached)
        ):
            return is_valid
        for reach in (*reaches, None):
            is_valid |= self._offer(with_stays(model, self._days, self._options))
            if reach is None:
                break
            narrower = evolve(form, stays=model.stays, reach=reach * self._problem.day)
            model = self._model(narrower, model.options.elastic)
            if model.solve() is None or self._is_outdone(model):
                break
        return is_valid

    def _is_outdone(self, model: ScheduleModel) -> bool:
        """Whether the best so far is as good as the model promises."""
        return bool(self.best and keeps(self.best.plan, model.reached))
