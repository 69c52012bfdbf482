"""Lays the values that many things have for one field along an axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import frozen

from evrpdsl.language.evaluation import operators
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.things.thing import Thing
from evrpdsl.language.values import (
    BLANK,
    Blank,
    Fuzzy,
    Items,
    Loads,
    Number,
    Range,
    Text,
    Things,
    Value,
    describe,
)
from evrpdsl.model.diagnostics import SpecError


@frozen
class Stacker:
    at: Arithmetic
    members: Sequence[Thing]
    name: str
    chosen: Things

    def stack(self, values: Sequence[Any]) -> Value:
        """From one value for each member, the value for the chosen ones."""
        kinds = {type(value) for value in values} - {Blank}
        if not kinds:
            return BLANK
        if Items in kinds:
            return self._lists(values)
        if Loads in kinds:
            return self._loads(values)
        if Range in kinds:
            ends = [(v.low, v.high) if isinstance(v, Range) else (v, v) for v in values]
            return Range(*(self.stack(side) for side in zip(*ends, strict=True)))
        if all(isinstance(v, Things) and v.group == values[0].group for v in values):
            indices = np.array([value.values for value in values])
            return Things(values[0].group, indices[self.chosen.values], self.chosen.axes)
        if kinds & {Text, Things}:
            return self._texts(values)
        return self._fuzzy(values) if Fuzzy in kinds else self._numbers(values)

    def _array(self, entries: Sequence[Any], dtype: type = float) -> Any:
        return np.array(entries, dtype)[self.chosen.values]

    def _clash(self, values: Sequence[Any], first: int, second: int) -> SpecError:
        kinds = (f"{describe(values[k])} for {self.members[k]}" for k in (first, second))
        message = f"`{self.name}` is {' but '.join(kinds)}"
        return self.members[second].error(
            self.name, message, "give it one kind of value throughout"
        )

    def _lists(self, values: Sequence[Any]) -> Items:
        lists = [self._as_list(value) for value in values]
        positions = range(max(map(len, lists)))
        items = [
            self.stack([own[k] if k < len(own) else BLANK for own in lists]) for k in positions
        ]
        present = [
            Number(self._array([k < len(own) for own in lists]), self.chosen.axes, truth=True)
            for k in positions
        ]
        return Items(tuple(items), tuple(present))

    def _as_list(self, value: Value) -> Sequence[Value]:
        if isinstance(value, Items):
            return value.items
        if isinstance(value, Text):
            return [Text(word) for word in operators.split_list(value.values)]
        repeats = self.at.environment.periods if self.name == "delivery" else 1
        return [] if isinstance(value, Blank) else [value] * repeats

    def _loads(self, values: Sequence[Any]) -> Loads:
        loads = [k for k, value in enumerate(values) if isinstance(value, Loads)]
        for k, value in enumerate(values):
            is_zero = isinstance(value, Number) and value.values == 0
            if not isinstance(value, Loads | Blank) and not is_zero:
                raise self._clash(values, loads[0], k)
        parts = [value.parts if isinstance(value, Loads) else {} for value in values]
        names = dict.fromkeys(name for own in parts for name in own)
        return Loads({name: self.stack([own.get(name, BLANK) for own in parts]) for name in names})

    def _texts(self, values: Sequence[Any]) -> Text:
        words = [operators.text(self.at, value) for value in values]
        if None in words:
            first = next(k for k, value in enumerate(values) if isinstance(value, Text | Things))
            raise self._clash(values, first, words.index(None))
        return Text(self._array([word.values for word in words if word], object), self.chosen.axes)

    def _fuzzy(self, values: Sequence[Any]) -> Fuzzy:
        def reading(name: str) -> Any:
            numbers = [getattr(v, name) if isinstance(v, Fuzzy) else v for v in values]
            return None if None in numbers else self._numbers(numbers)

        sources = (source for v in values if isinstance(v, Fuzzy) for source in v.sources)
        return Fuzzy(
            reading("mean"), reading("high"), reading("low"), tuple(dict.fromkeys(sources))
        )

    def _numbers(self, values: Sequence[Any]) -> Number:
        given = [k for k, value in enumerate(values) if not isinstance(value, Blank)]
        for k in given:
            if not isinstance(values[k], Number):
                raise self.at.error(f"`{self.name}` is {describe(values[k])}", "give it a value")
        telling = [k for k in given if not values[k].fits_any_dimension] or given
        model = values[telling[0]]
        for k in telling:
            if (values[k].dimension, values[k].truth) != (model.dimension, model.truth):
                raise self._clash(values, telling[0], k)
        written = [getattr(value, "written", "") for value in values]
        return Number(
            self._array([getattr(value, "values", 0.0) for value in values]),
            self.chosen.axes,
            dimension=model.dimension,
            truth=model.truth,
            share=all(values[k].share for k in telling),
            written=None if None in written else self._array(written, object),
        )
