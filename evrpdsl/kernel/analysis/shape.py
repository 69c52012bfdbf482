"""What a spec asks of a schedule, and so which features its evaluator has."""

from collections.abc import Iterable

from attrs import frozen

from evrpdsl.kernel.analysis.monotony import LOW, Pull
from evrpdsl.model.expressions import Variable

CLOCK = ("arrival", "start", "departure", "lateness", "end")  # names of the times of day


@frozen(kw_only=True)
class Wishes:
    """What some costs or rules ask of a schedule, beyond what the evaluator knows by heart."""

    early: bool = False  # an earlier time of day
    brief: bool = False  # a shorter route
    little: bool = False  # less charging
    fuller: bool = False  # more in the battery
    paced: bool = False  # something of the chosen speeds
    odd_times: bool = False  # anything else of the times, which only the optimiser can give
    odd_amounts: bool = False  # the same of the amounts

    @classmethod
    def of(cls, pulls: Iterable[Pull]) -> "Wishes":
        kinds = (_wish(node, side) for node, side in pulls if isinstance(node, Variable))
        return cls(**dict.fromkeys(filter(None, kinds), True))

    @property
    def odd(self) -> bool:
        return self.odd_times or self.odd_amounts


def _wish(variable: Variable, side: int) -> str:
    match variable.scope, variable.name:
        case ("ride", _) | (_, "wait"):
            return "odd_times"
        case "arc", "time" | "speed" | "energy":
            return "paced"
        case "charge", "amount" | "time":
            return "little" if side == LOW else "odd_amounts"
        case _, "battery":
            return "odd_amounts" if side == LOW else "fuller"
        case _, "duration":
            return "brief" if side == LOW else "odd_times"
        case _, name if name in CLOCK:
            return "early" if side == LOW else "odd_times"
    return ""


@frozen(kw_only=True)
class Shape:
    """The features that an evaluator's source has."""

    timed: bool
    battery: bool
    stations: bool
    deferring: bool  # how much to charge is a decision that matters
    several_windows: bool
    speed_levels: bool
    speed_range: bool
    open_routes: bool
    several_ends: bool
    requests: bool
    timed_rides: bool
    split: bool
    brief: bool  # the duration matters, and so the time of departure
    costs: Wishes
    rules: Wishes

    @property
    def labelled(self) -> bool:
        """There are discrete choices to make."""
        return self.stations or self.several_windows or self.speed_levels

    @property
    def chooses_speed(self) -> bool:
        return self.speed_levels or self.speed_range

    @property
    def early(self) -> bool:
        return self.costs.early or self.rules.early

    @property
    def odd(self) -> bool:
        return self.costs.odd or self.rules.odd

    @property
    def labels_choose_end(self) -> bool:
        return self.labelled and self.several_ends

    @property
    def decides_waiting(self) -> bool:
        """It may pay to start a stop later than its window and its riders ask."""
        odd = self.costs.odd_times or self.rules.odd_times
        return odd or (self.early and self.timed_rides)

    @property
    def contested(self) -> bool:
        """One wish is for early starts, and another for waiting."""
        return self.early and (self.brief or self.timed_rides)
