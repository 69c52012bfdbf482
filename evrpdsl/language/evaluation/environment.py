"""What every part of one compilation shares, and what each may ask of the parts above it.

Statement order does not matter, so a field may read a param that reads another thing's field. The
parts therefore call back into the interpreter, which they know only as an `Environment`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, TypeVar

from evrpdsl.language.errors import AlreadyReported
from evrpdsl.language.evaluation.context import Context
from evrpdsl.language.limits import MAX_PERIODS
from evrpdsl.language.program import Program
from evrpdsl.language.syntax import Node
from evrpdsl.language.units import PERCENT, PLAIN, TIME, Dimension, Unit, UnitSystem
from evrpdsl.language.values import Axes, Group, Number, Value, describe
from evrpdsl.model.diagnostics import Span, SpecError

Result = TypeVar("Result")
_PENDING, _FAILED = object(), object()
_LONGEST_CHAIN = 40  # of things and params that each read the next


class Directory(Protocol):
    """What operators and field readers need to know of the declared things."""

    def ids(self, group: Group) -> Any: ...
    def site_index(self, name: str) -> int | None: ...
    def refer(self, span: Span, name: str, kind: str, subject: str) -> int: ...
    def first_in_use(self, masks: Sequence[tuple[Any, Axes]], context: Context) -> str | None: ...


class Environment(ABC):
    things: Directory

    def __init__(self, program: Program) -> None:
        self.program = program
        self.reporter = program.reporter
        self.units = UnitSystem()
        self._results: dict[object, Any] = {}
        self._chain = 0

    @abstractmethod
    def evaluate(self, node: Node, context: Context) -> Value: ...

    @abstractmethod
    def battery_size(self, context: Context, span: Span) -> Number:
        """What a share stands for, next to a battery level."""

    @abstractmethod
    def load_dimensions(self) -> Mapping[str, Dimension]: ...

    def once(self, key: object, span: Span | None, what: str, work: Callable[[], Result]) -> Result:
        """The result of `work`, which is done, and whose error is reported, only once."""
        if key not in self._results:
            if self._chain == _LONGEST_CHAIN:
                message = (
                    f"{what} ends a chain of over {_LONGEST_CHAIN} values that read each other"
                )
                raise self.reporter.abandon(span, message, "write some of them out")
            self._results[key] = _PENDING
            self._chain += 1
            try:
                self._results[key] = work()
            except SpecError as error:
                self._results[key] = _FAILED
                self.reporter.record(error)
            finally:
                self._chain -= 1
        result = self._results[key]
        if result is _PENDING:
            raise SpecError.at(span, f"{what} depends on itself", "give it a value of its own")
        if result is _FAILED:
            raise AlreadyReported
        return result

    @property
    def periods(self) -> int:
        rule = f"a whole number from 1 to {MAX_PERIODS}"
        return int(self._setting("periods", 1, rule, lambda n: n in range(1, MAX_PERIODS + 1)))

    @property
    def confidence(self) -> float:
        return self._setting("confidence", 0.5, "a number from 0 to 1", lambda n: 0 <= n <= 1)

    def _setting(self, name: str, default: float, rule: str, ok: Callable[[float], bool]) -> float:
        if name not in self.program.settings:
            return default
        node = self.program.settings[name].value

        def read() -> float:
            value = self.evaluate(node, Context())
            plain = isinstance(value, Number) and value.dimension == PLAIN and not value.truth
            if isinstance(value, Number) and plain and ok(value.values):
                return value.values
            found = f"{value.values:g}" if isinstance(value, Number) and plain else describe(value)
            raise SpecError.at(node.span, f"`{name}` is {found}", f"it must be {rule}")

        return self.once(name, node.span, f"`{name}`", read)

    def quantity(self, amount: float, unit: Unit | None) -> Number:
        if unit is None:
            return Number(amount)
        if unit is PERCENT:
            return Number(amount / 100, share=True, unit=unit)
        return Number(amount * self.units.factor(unit), dimension=unit.dimension, unit=unit)

    @property
    def day(self) -> float:
        return float(self.clock(24 * 60).values)

    def clock(self, minutes: float) -> Number:
        """A spec without units counts clock times in minutes."""
        if not self.units.enabled:
            return Number(minutes)
        return Number(minutes * self.units.factor(self.units.read("min", None)), dimension=TIME)
