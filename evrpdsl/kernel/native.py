"""Records that Python and compiled code share, and the decorators of compiled code.

numba counts references each time an array is passed or read from a structref, which costs more
than the work of a small function. Here Python owns every array, compiled code sees one pointer to
a C struct of scalars and raw pointers, and reference counting is off. So compiled code cannot
allocate, slice, take `len`, or index from the end, and nothing checks its indices. Under
NUMBA_DISABLE_JIT=1 the same code runs as Python on the arrays themselves, which does check them.
"""

import ctypes
import math
import os
import weakref
from collections.abc import Callable
from types import FunctionType
from typing import Annotated, Any, ClassVar, Generic, TypeAlias, TypeVar, get_args, get_origin

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item", bound="Record")
INTERPRETED = os.environ.get("NUMBA_DISABLE_JIT", "") not in ("", "0")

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

MULTIPLIERS = (0x3F58476D1CE4E5B9, 0x14D049BB133111EB)
LOW_63 = (1 << 63) - 1
_by_address: "weakref.WeakValueDictionary[int, Any]" = weakref.WeakValueDictionary()


def compiled(function: Function) -> Function:
    """A function for other compiled code to call, by position. Its annotations are its types."""
    function.__dict__["is_inlined"] = False
    return function


def inlined(function: Function) -> Function:
    """As `compiled`, for a small function on a hot path."""
    function.__dict__["is_inlined"] = True
    return function


def plugin_function(name: str, source: str) -> Any:
    """The function of this name in a plugin's kernel code, which gets a namespace of its own."""
    names: dict[str, Any] = {"math": math, "np": np, "__name__": __name__}
    exec(compile(source, f"<plugin {name}>", "exec"), names)
    for value in names.values():
        if isinstance(value, FunctionType) and value.__globals__ is names:
            value.__dict__["plugin_source"] = source
    return names[name]


class Entry:
    """A compiled `(Record) -> float` that Python calls without its lock, and `call` by address."""

    def __init__(self, code: int | Callable[[Any], float]) -> None:
        """From the address of machine code, or from a function that is to run as Python."""
        self.run: Callable[[int], float]
        if isinstance(code, int):
            self.address, self.run = code, ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64)(code)
        else:
            self.address, self.run = id(self), lambda address: code(_by_address[address])
            _by_address[self.address] = self

    def __call__(self, record: "Record") -> float:
        return self.run(record.address)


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
            word, kind = self._kind._fields[name]
            self._table.view(np.float64 if kind is float else np.int64)[:, word] = values
        return self


class Record:
    """Declare fields by annotation. All start at zero; an array is shared, not copied, if it fits.

    Compiled code reaches a record from its `address` through `viewer`.
    """

    # Fields that code compiled as *plain* takes to be zero, so that it has no tests of them.
    off_if_plain: ClassVar[tuple[str, ...]] = ()
    _fields: ClassVar[dict[str, tuple[int, Any]]]  # the first word of each, and its annotation
    _words: ClassVar[int]
    address: int

    def __init_subclass__(cls) -> None:
        cls._fields, cls._words = {}, 0
        for name, kind in cls.__annotations__.items():
            cls._fields[name] = cls._words, kind
            setattr(cls, name, _field(name, kind, cls._words))
            # An array takes its pointer and its leading strides, or else its own numbers.
            cls._words += get_args(kind)[-1] if get_origin(kind) is Annotated else 1

    def __init__(self, **values: Any) -> None:
        self._memory = (ctypes.c_int64 * max(self._words, 1))()
        self._floats = (ctypes.c_double * len(self._memory)).from_buffer(self._memory)
        self._held: dict[str, Any] = {}
        self.address = ctypes.addressof(self._memory)
        if INTERPRETED:
            _by_address[self.address] = self
        for name, value in values.items():
            if name not in self._fields:
                raise AttributeError(f"{type(self).__name__} has no field {name}")
            setattr(self, name, value)

    def is_plain(self) -> bool:
        """Whether those fields are zero, here and in the records that it holds."""
        held = (value for value in self._held.values() if isinstance(value, Record))
        return not any(getattr(self, name) for name in self.off_if_plain) and all(
            map(Record.is_plain, held)
        )

    def keep_alive(self, *owners: object) -> None:
        """For as long as this record, which holds only their addresses."""
        self._held.setdefault("", []).extend(owners)


def vector_length(kind: Any) -> int | None:
    """Of a field whose numbers lie within the record."""
    return get_args(kind)[3] if len(get_args(kind)) == 4 else None


def _field(name: str, kind: Any, word: int) -> property:
    if (length := vector_length(kind)) is not None:
        return property(lambda record: np.asarray(record._floats)[word : word + length])
    is_whole = kind in (int, bool)

    def read(record: Record) -> Any:
        if kind is float:
            return record._floats[word]
        return kind(record._memory[word]) if is_whole else record._held[name]

    def write(record: Record, value: Any) -> None:
        if kind is float:
            record._floats[word] = value
        elif is_whole:
            record._memory[word] = int(value)
        elif get_origin(kind) is Annotated:
            _, dtype, ndim = get_args(kind)
            array = record._held[name] = np.ascontiguousarray(value, dtype)
            if array.ndim != ndim:
                raise TypeError(f"{name} needs {ndim} dimensions, not {array.ndim}")
            record._memory[word] = array.ctypes.data
            for k in range(1, ndim):
                record._memory[word + k] = math.prod(array.shape[k:])
        else:
            record._held[name], record._memory[word] = value, value.address

    return property(read, write)


def viewer(kind: type[Record]) -> Callable[[int], Any]:
    """A function for compiled code that gives the record of this kind at an address."""

    def view(address: int) -> Any:
        return _by_address[address]

    view.__dict__["viewed"] = kind
    return view


def copy_record(target: Record, source: Record) -> None:
    """For two records of one kind that hold only numbers."""
    target._memory[:] = source._memory[:]  # type: ignore[assignment]


def call(entry: int, record: int) -> float:
    """`call(entry.address, record.address)`, from compiled code."""
    return _by_address[entry].run(record)


def mix(first: int, second: int) -> int:
    """A 63-bit hash of the sum of two integers."""
    value = int(first) + int(second)
    for multiplier in MULTIPLIERS:
        value = value * multiplier & LOW_63
        value ^= value >> 31
    return value
