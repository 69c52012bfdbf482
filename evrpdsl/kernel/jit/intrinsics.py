"""What compiled code has in the place of some functions of `native`, and of `min` and `max`."""

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from evrpdsl.kernel import native
from evrpdsl.kernel.jit.pointers import WORD, copy_fields


def view_at(kind: types.Type) -> Any:
    def view(typing: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], cgutils.voidptr_t)

        return kind(types.int64), generate

    return intrinsic(view)


def _copy(typing: Any, target: Any, source: Any) -> Any:
    return types.none(target, target), copy_fields


def _call(typing: Any, entry: Any, argument: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.DoubleType(), [WORD])
        return builder.call(builder.inttoptr(arguments[0], function.as_pointer()), arguments[1:])

    return types.float64(types.int64, types.int64), generate


def _mix(typing: Any, first: Any, second: Any) -> Any:
    """numba's own arithmetic leaves overflow undefined."""

    def generate(context: Any, builder: Any, sig: Any, arguments: Any) -> Any:
        value = builder.add(*arguments)
        for multiplier in native.MULTIPLIERS:
            value = builder.and_(builder.mul(value, WORD(multiplier)), WORD(native.LOW_63))
            value = builder.xor(value, builder.lshr(value, WORD(31)))
        return value

    return types.int64(types.int64, types.int64), generate


def _extreme(sign: str) -> Any:
    """As in Python, a later number must beat an earlier one. That is a single instruction."""

    def extreme(typing: Any, *numbers: Any) -> Any:
        is_float = any(isinstance(number, types.Float) for number in numbers)
        kind = types.float64 if is_float else types.int64

        def generate(context: Any, builder: Any, sig: Any, arguments: Any) -> Any:
            given = zip(cgutils.unpack_tuple(builder, arguments[0]), sig.args[0], strict=True)
            beats = builder.fcmp_ordered if is_float else builder.icmp_signed
            return functools.reduce(
                lambda best, other: builder.select(beats(sign, other, best), other, best),
                (context.cast(builder, value, own, kind) for value, own in given),
            )

        return kind(types.StarArgTuple.from_types(numbers)), generate

    return intrinsic(extreme)


INTRINSICS: dict[Any, Any] = {
    native.copy_record: intrinsic(_copy),
    native.call: intrinsic(_call),
    native.mix: intrinsic(_mix),
    min: _extreme("<"),
    max: _extreme(">"),
}
