"""Records that Python and compiled code share, and the decorators of compiled code.

numba counts references each time an array is passed or read from a structref, which costs more
than the work of a small function. Here Python owns every array, compiled code sees one pointer to
a C struct of scalars and raw pointers, and reference counting is off. So compiled code cannot
allocate, slice, take `len`, or index from the end, and nothing checks its indices. Under
NUMBA_DISABLE_JIT=1 the same code runs as Python on the arrays themselves, which does check them.
"""

import contextlib
import ctypes
import gc
import hashlib
import inspect
import math
import sys
import weakref
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Annotated, Any, ClassVar, Generic, TypeAlias, TypeVar, get_args, get_origin

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from evrpdsl.kernel.linking import OPTIONS, register
from evrpdsl.kernel.pointers import WORD, GridType, PoolType, RecordType, copy_fields

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item", bound="Record")
INTERPRETED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]

# Field types beside int, float, bool and other records: C-ordered arrays, by (dtype, dimensions).
# `grid[i]` is the row, and `grid[i, j]` the element. `Annotated[Floats1, 3]` is three numbers that
# lie within the record itself.
Floats1: TypeAlias = Annotated[Any, np.float64, 1]
Floats2: TypeAlias = Annotated[Any, np.float64, 2]
Floats3: TypeAlias = Annotated[Any, np.float64, 3]
Ints1: TypeAlias = Annotated[Any, np.int32, 1]
Ints2: TypeAlias = Annotated[Any, np.int32, 2]
Ints3: TypeAlias = Annotated[Any, np.int32, 3]
Longs1: TypeAlias = Annotated[Any, np.int64, 1]

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}
_by_address: "weakref.WeakValueDictionary[int, Any]" = weakref.WeakValueDictionary()


def compiled(function: Function) -> Function:
    """A function for other compiled code to call, with positional arguments."""
    register(function, inline=False)
    return function


def inlined(function: Function) -> Function:
    """As `compiled`, for a small function on a hot path."""
    register(function, inline=True)
    return function


def plugin_function(name: str, source: str) -> Any:
    """The function of this name in a plugin's kernel code, which gets a namespace of its own."""
    # numba's cache finds a function's module again by name, so it must be an importable one.
    module = ModuleType(f"evrpdsl_kernel_{hashlib.sha256(source.encode()).hexdigest()[:16]}")
    sys.modules[module.__name__] = module
    namespace = vars(module)
    namespace.update(math=math, np=np)
    exec(compile(source, f"<plugin {name}>", "exec"), namespace)
    for key, value in namespace.items():
        if inspect.isfunction(value):
            namespace[key] = compiled(value)
    return namespace[name]


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """numba makes objects by the million, and looking through them takes a sixth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Entry:
    """A compiled `(address) -> float` that Python calls without its lock, and `call` by address."""

    def __init__(self, function: Callable[[int], float], cache: bool = True) -> None:
        if INTERPRETED:
            self._call, self.address = function, id(self)
            _by_address[self.address] = self
        else:
            with _collector_paused():
                self._code = numba.cfunc("float64(int64)", cache=cache, **OPTIONS)(function)
            self._call, self.address = self._code.ctypes, self._code.address

    def __call__(self, record: "Record") -> float:
        return self._call(record.address)


class Pool(Generic[Item]):
    """Records of scalars, side by side in memory. As a field: `stops: Pool[Stop]`."""

    def __init__(self, kind: type[Item], size: int) -> None:
        self._kind, self._table = kind, np.zeros((size, kind._words), np.int64)
        self._items: dict[int, Item] = {}
        self.address = self._table.ctypes.data

    def __getitem__(self, index: int) -> Item:
        if index not in self._items:
            if index < 0:
                raise IndexError(index)
            item = self._items[index] = self._kind.__new__(self._kind)
            row = self._table[index]
            item._memory, item._floats = row.data, row.view(np.float64)  # type: ignore[assignment]
        return self._items[index]

    def rows(self, count: int) -> Any:
        """The memory of the first records, for Python to save, restore and rearrange."""
        return self._table[:count]

    def fill(self, **columns: Any) -> "Pool[Item]":
        """Set fields of all records, each from an array or a scalar."""
        for name, values in columns.items():
            dtype = np.float64 if self._kind._kinds[name] is float else np.int64
            self._table.view(dtype)[:, self._kind._type.fields[name][0]] = values
        return self


class Record:
    """Declare fields by annotation. All start at zero; an array is shared, not copied, if it fits.

    Compiled code reaches a record from its `address` through `viewer`.
    """

    _type: ClassVar[RecordType]
    _kinds: ClassVar[dict[str, Any]]
    _words: ClassVar[int]
    address: int

    def __init_subclass__(cls) -> None:
        cls._kinds = dict(cls.__annotations__)
        fields: dict[str, tuple[int, Any]] = {}
        cls._words, vectors = 0, {}
        for name, kind in cls._kinds.items():
            if get_origin(kind) is Pool:
                words, (item,) = 1, get_args(kind)
                fields[name] = cls._words, PoolType(item._type, item._words)
            elif _vector_length(kind) is not None:
                words = vectors[name] = get_args(kind)[3]
                fields[name] = cls._words, GridType(types.float64, 1)
            elif get_args(kind):
                _, dtype, words = get_args(kind)
                fields[name] = cls._words, GridType(numba.from_dtype(dtype), words)
            else:
                words = 1
                fields[name] = cls._words, _SCALARS.get(kind) or kind._type
            setattr(cls, name, _field(name, kind, cls._words))
            cls._words += words
        cls._type = RecordType(f"{cls.__module__}.{cls.__name__}", fields, vectors)

    def __init__(self, **values: Any) -> None:
        self._memory = (ctypes.c_int64 * max(self._words, 1))()
        self._floats = (ctypes.c_double * len(self._memory)).from_buffer(self._memory)
        self._held: dict[str, Any] = {}
        self.address = ctypes.addressof(self._memory)
        if INTERPRETED:
            _by_address[self.address] = self
        for name, value in values.items():
            if name not in self._kinds:
                raise AttributeError(f"{type(self).__name__} has no field {name}")
            setattr(self, name, value)

    def keep_alive(self, *owners: object) -> None:
        """For as long as this record, which holds only their addresses."""
        self._held.setdefault("", []).extend(owners)


def _vector_length(kind: Any) -> int | None:
    return get_args(kind)[3] if len(get_args(kind)) == 4 else None


def _field(name: str, kind: Any, word: int) -> property:
    if (length := _vector_length(kind)) is not None:
        return property(lambda record: np.asarray(record._floats)[word : word + length])

    def read(record: Record) -> Any:
        if kind is float:
            return record._floats[word]
        return kind(record._memory[word]) if kind in _SCALARS else record._held[name]

    def write(record: Record, value: Any) -> None:
        if kind is float:
            record._floats[word] = value
        elif kind in _SCALARS:
            record._memory[word] = int(value)
        elif get_origin(kind) is Annotated:
            _, dtype, ndim = get_args(kind)
            array = record._held[name] = np.ascontiguousarray(value, dtype)
            if array.ndim != ndim:
                raise TypeError(f"{name} needs {ndim} dimensions, not {array.ndim}")
            record._memory[word] = array.ctypes.data
            for k in range(1, ndim):
                record._memory[word + k] = int(np.prod(array.shape[k:]))
        else:
            record._held[name], record._memory[word] = value, value.address

    return property(read, write)


def viewer(kind: type[Record]) -> Callable[[int], Any]:
    """A function for compiled code that gives the record of this kind at an address."""
    if INTERPRETED:
        return _by_address.__getitem__

    def view(typing: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], cgutils.voidptr_t)

        return kind._type(types.int64), generate

    return intrinsic(view)


def _copy(typing: Any, target: Any, source: Any) -> Any:
    return types.none(target, target), copy_fields


def _copy_interpreted(target: Record, source: Record) -> None:
    target._memory[:] = source._memory[:]


# `copy_record(target, source)`, for two records of one kind that hold only numbers.
copy_record: Callable[[Any, Any], None] = _copy_interpreted if INTERPRETED else intrinsic(_copy)


def _call(typing: Any, entry: Any, argument: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.DoubleType(), [WORD])
        return builder.call(builder.inttoptr(arguments[0], function.as_pointer()), arguments[1:])

    return types.float64(types.int64, types.int64), generate


def _call_interpreted(entry: int, argument: int) -> float:
    return _by_address[entry]._call(argument)


# `call(entry.address, record.address)`, from compiled code.
call: Callable[[int, int], float] = _call_interpreted if INTERPRETED else intrinsic(_call)


_MULTIPLIERS = (0x3F58476D1CE4E5B9, 0x14D049BB133111EB)
_LOW_63 = (1 << 63) - 1


def _mix(typing: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, arguments: Any) -> Any:
        value = builder.add(*arguments)
        for multiplier in _MULTIPLIERS:
            value = builder.and_(builder.mul(value, WORD(multiplier)), WORD(_LOW_63))
            value = builder.xor(value, builder.lshr(value, WORD(31)))
        return value

    return types.int64(types.int64, types.int64), generate


def _mix_interpreted(first: int, second: int) -> int:
    value = int(first) + int(second)
    for multiplier in _MULTIPLIERS:
        value = value * multiplier & _LOW_63
        value ^= value >> 31
    return value


# A 63-bit hash of the sum of two integers. numba's own arithmetic leaves overflow undefined.
mix: Callable[[int, int], int] = _mix_interpreted if INTERPRETED else intrinsic(_mix)
