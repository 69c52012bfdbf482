"""Arithmetic on crisp numbers: dimensions are checked, and what is known is folded."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from attrs import evolve, frozen

from evrpdsl.language.evaluation.context import Context
from evrpdsl.language.evaluation.environment import Environment
from evrpdsl.language.limits import MAX_NUMBERS
from evrpdsl.language.units import PERCENT, PLAIN, Dimension, Unit, noun
from evrpdsl.language.values import ZERO, Axes, Number, aligned
from evrpdsl.model.arithmetic import OPERATORS
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.expressions import Data, Operation, Operator, constant

_CONVERSION = "unit conversion"
_FAULTS: dict[Operator, str] = {
    "div": "division by zero",
    "sqrt": "the square root of a negative number",
    "log": "the logarithm of a number that is not positive",
}


def _close(a: Any, b: Any) -> Any:
    return (a == b) | (np.abs(a - b) <= 1e-9 * np.minimum(np.abs(a), np.abs(b)))


# Known numbers may be held in a unit far larger than they are, so only rounding error is forgiven.
_FOLDS: dict[Operator, Callable[..., Any]] = OPERATORS | {
    "le": lambda a, b: 1.0 * ((a < b) | _close(a, b)),
    "lt": lambda a, b: 1.0 * ((a < b) & ~_close(a, b)),
    "eq": lambda a, b: 1.0 * _close(a, b),
    "ne": lambda a, b: 1.0 * ~_close(a, b),
}


@frozen
class Arithmetic:
    """The operations at one place in a spec."""

    environment: Environment
    context: Context
    span: Span

    def error(self, message: str, help: str = "") -> SpecError:
        return SpecError.at(self.span, message, help)

    def apply(self, operator: Operator, *operands: Number, **traits: Any) -> Number:
        """No check of types: the caller gives the result's `traits`."""
        if not all(operand.known for operand in operands) or self._stays_apart(operator, operands):
            arguments = tuple(operand.lowered() for operand in operands)
            return Number(formula=Operation(operator, arguments, self.span), **traits)
        arrays, axes = self.align(*((operand.values, operand.axes) for operand in operands))
        with np.errstate(all="ignore"):
            result = _FOLDS[operator](*arrays)
        if not (np.isfinite(result).all() if axes else math.isfinite(result)):
            had_infinity = reduce(np.logical_or, map(np.isinf, arrays))
            faulty = np.isnan(result) | (np.isinf(result) & ~had_infinity)
            self.refuse_where(faulty, axes, _FAULTS.get(operator, "a result that is not a number"))
            result = np.where(faulty, 0.0, result)
        return Number(result if axes else float(result), axes, **traits)

    def _stays_apart(self, operator: Operator, operands: Sequence[Number]) -> bool:
        """Folding would make a matrix over all arcs for each item of a `for k in ...`."""
        repeats = self.context.invariants is not None and self.context.purpose == "plan"
        return (
            repeats
            and operator not in (*_FAULTS, "pow", "exp")
            and {"from", "to"} <= {axis for operand in operands for axis in operand.axes}
        )

    def align(self, *operands: tuple[Any, Axes]) -> tuple[list[Any], Axes]:
        arrays, axes = aligned(*operands)
        if len(axes) > 1 and np.broadcast(*arrays).size > MAX_NUMBERS:
            message = (
                f"this varies over more than {MAX_NUMBERS:,} combinations of {', '.join(axes)}"
            )
            raise self.error(message, "split it into rules that each read fewer of them")
        return arrays, axes

    def refuse_where(self, faulty: Any, axes: Axes, message: str, help: str = "") -> None:
        """Raise if any element that can ever be used is faulty, naming the first."""
        if not np.any(faulty):
            return
        masks = [(np.asarray(faulty), axes), *((g.values, g.axes) for g in self.context.guards)]
        where = self.environment.things.first_in_use(masks, self.context)
        if where is not None:
            cure = help or "mend the number, or guard the expression with `... if ... else ...`"
            raise self.error(f"{message}{where}", cure)

    def agree(self, verb: str, *operands: Number) -> tuple[list[Number], dict[str, Any]]:
        """The operands in one dimension, and the traits of a result of that kind."""
        numbers = list(operands)
        level = any(number.level for number in numbers)
        if level:
            numbers = [self._of_battery(number) if number.share else number for number in numbers]
        telling = [number for number in numbers if not number.fits_any_dimension] or numbers
        for number in telling:
            if number.dimension != telling[0].dimension:
                raise self._mismatch(verb, telling[0], number)
        share = all(number.share for number in telling)
        unit = telling[0].unit if all(n.unit == telling[0].unit for n in telling) else None
        traits = {"dimension": telling[0].dimension, "level": level, "share": share, "unit": unit}
        return numbers, traits

    def _mismatch(self, verb: str, first: Number, second: Number) -> SpecError:
        message = f"cannot {verb} {noun(first.dimension)} and {noun(second.dimension)}"
        if PLAIN not in (first.dimension, second.dimension):
            return self.error(message, "multiply one side by a rate, so that both are of one kind")
        measured = second if first.dimension == PLAIN else first
        unit = self.environment.units.example(measured.dimension)
        return self.error(message, f"give the plain number a unit, such as `{unit}`")

    def _of_battery(self, share: Number) -> Number:
        size = self.environment.battery_size(self.context, self.span)
        if share.known:
            cure = "for a share of an amount, put the share first: `20% * pack`"
            self.refuse_where(share.values > 1, share.axes, "more than 100% of the battery", cure)
        amount = self.apply("mul", share, size, dimension=size.dimension)
        return evolve(amount, label=f"{share.label} of the battery", span=share.span)

    def alike(self, operator: Operator, *operands: Number) -> Number:
        """An operator whose operands and result are all of one dimension."""
        verb = {"add": "add", "sub": "subtract"}.get(operator, "compare")
        numbers, traits = self.agree(verb, *operands)
        return self.apply(operator, *numbers, **traits)

    def compare(self, operator: Operator, left: Number, right: Number) -> Number:
        (left, right), traits = self.agree("compare", left, right)

        def miss() -> Number:
            excess = self.apply("sub", left, right)
            if operator == "eq":
                return self.apply("abs", excess, dimension=traits["dimension"])
            return self.apply("max", ZERO, excess, dimension=traits["dimension"])

        measurable = operator != "ne" and not left.truth
        return self.apply(operator, left, right, truth=True, miss=miss if measurable else None)

    def choose(self, condition: Number, then: Number, otherwise: Number) -> Number:
        if then.truth != otherwise.truth:
            message = "one side of this `if` is a condition and the other a number"
            raise self.error(message, "make both sides the same kind of value")
        sides, traits = self.agree("choose between", then, otherwise)
        return self.apply("if", condition, *sides, truth=then.truth, **traits)

    def product(self, operator: Operator, left: Number, right: Number) -> Number:
        power = 1 if operator == "mul" else -1
        factor = self.environment.units.product_factor(left.dimension, right.dimension, power)
        dimension = left.dimension.times(right.dimension, power)
        share = dimension == PLAIN and self._keeps_share(operator, left, right)
        unit = left.unit if right.dimension == PLAIN != left.dimension else None
        if power == -1 and right.known and not left.known:
            self.refuse_where(right.values == 0, right.axes, _FAULTS["div"])
            right = evolve(right, values=np.where(right.values == 0, 1.0, right.values))
        (left, left_factor), (right, right_factor) = _unscaled(left), _unscaled(right)
        factor *= left_factor * right_factor**power
        if left.known != right.known and factor != 1:
            if left.known:
                left = evolve(left, values=left.values * factor)
            else:
                right = evolve(right, values=right.values * factor**power)
            factor = 1.0
        result = self.apply(operator, left, right, dimension=dimension, share=share, unit=unit)
        return self.scaled(result, factor)

    def _keeps_share(self, operator: Operator, left: Number, right: Number) -> bool:
        if left.share == right.share or left.level or right.level:
            return False
        if operator == "div":
            return left.share
        # Without units only the order tells `10% * pack`, an amount, from the share `2 * 10%`.
        return right.share or self.environment.units.enabled

    def scaled(self, number: Number, factor: float) -> Number:
        """Times a factor that depends on units alone."""
        if factor == 1:
            return number
        if number.formula is None:
            return evolve(number, values=self.apply("mul", number, Number(factor)).values)
        number, earlier = _unscaled(number)
        if math.isclose(factor * earlier, 1, rel_tol=1e-14):
            return number
        arguments = (constant(factor * earlier, _CONVERSION), number.lowered())
        return evolve(number, formula=Operation("mul", arguments, self.span))

    def power(self, base: Number, exponent: Number) -> Number:
        self.require_plain("an exponent", exponent)
        if base.dimension == PLAIN:
            return self.apply("pow", base, exponent)
        if not exponent.scalar:
            message = f"{noun(base.dimension)} can only be raised to one fixed power"
            raise self.error(message, "divide it by a quantity of its kind first")
        return self._raised(base, exponent.values, self.apply("pow", base, exponent))

    def root(self, number: Number) -> Number:
        return self._raised(number, 0.5, self.apply("sqrt", number))

    def _raised(self, base: Number, exponent: float, result: Number) -> Number:
        if base.dimension == PLAIN:
            return result
        powers = [power * exponent for power in base.dimension]
        if not all(abs(power) <= 12 and abs(power - round(power)) < 1e-9 for power in powers):
            message = f"{noun(base.dimension)} to the power {exponent:g} has no unit"
            raise self.error(message, "divide it by a quantity of its kind first")
        dimension = Dimension(*map(round, powers))
        held = self.environment.units.held
        factor = float(held(base.dimension).size) ** exponent / float(held(dimension).size)
        return self.scaled(evolve(result, dimension=dimension), factor)

    def convert(self, number: Number, unit: Unit) -> Number:
        """`number as unit`."""
        if number.dimension == PLAIN and number.unit is None and not number.truth:
            number = self.scaled(number, self.environment.units.factor(unit))
        elif number.dimension != unit.dimension or number.truth:
            found = "a condition" if number.truth else noun(number.dimension)
            cure = f"{unit.name} measures {noun(unit.dimension)}"
            raise self.error(f"{found} cannot be converted to {unit.name}", cure)
        share = unit is PERCENT
        return evolve(number, dimension=unit.dimension, unit=unit, converted=True, share=share)

    def rounded(self, operator: Operator, number: Number) -> Number:
        if number.unit is None or not number.converted:
            if number.dimension != PLAIN:
                unit = self.environment.units.shown(number.dimension).name
                cure = f"say which unit to round in: `{operator}(... as {unit})`"
                raise self.error(f"`{operator}` of {noun(number.dimension)} needs a unit", cure)
            return self.apply(operator, number)
        factor = self.environment.units.factor(number.unit)
        counted = self.scaled(number, 1 / factor)
        if counted.known and factor != 1:  # the way there and back must not cost a whole unit
            counted = evolve(counted, values=np.round(counted.values, 9))
        return self.convert(self.apply(operator, counted), number.unit)

    def require_plain(self, what: str, *numbers: Number) -> None:
        for number in numbers:
            if number.dimension != PLAIN:
                message = f"{what} must be a plain number, but this is {noun(number.dimension)}"
                raise self.error(message, "divide it by a quantity of its kind")

    def total(self, terms: Sequence[Number]) -> Number:
        """A balanced sum, which stays shallow however many the terms."""
        if len(terms) <= 1:
            return terms[0] if terms else ZERO
        middle = (len(terms) + 1) // 2
        return self.alike("add", self.total(terms[:middle]), self.total(terms[middle:]))


def _unscaled(number: Number) -> tuple[Number, float]:
    """A formula without its conversion constant, so that constants merge into one."""
    match number.formula:
        case Operation("mul", (Data(values=factor, label=label), rest)) if label is _CONVERSION:
            return evolve(number, formula=rest), float(factor)
    return number, 1.0
