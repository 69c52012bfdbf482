"""How numba types and reaches records, pools and arrays: as bare pointers, with no counting."""

import functools
import operator
from typing import Annotated, Any, get_args, get_origin

from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing import signature
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr
from numba.core.typing.templates import infer_global as declare
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from evrpdsl.kernel.jit.linking import IS_PLAIN
from evrpdsl.kernel.jit.units import type_name
from evrpdsl.kernel.native import Pool, vector_length

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, None: types.none}
WORD = ir.IntType(64)
_DOUBLES = ir.DoubleType().as_pointer()


class GridType(types.Type):
    """A pointer with the strides of its leading dimensions."""

    def __init__(self, dtype: types.Type, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"Grid{ndim}({dtype})")

    def after(self, indices: int) -> types.Type:
        if indices < self.ndim:
            return GridType(self.dtype, self.ndim - indices)
        return types.int64 if self.dtype == types.int32 else self.dtype


class RecordType(types.Type):
    """`fields` gives each one's word and type; `vectors` the length of arrays that lie within."""

    def __init__(
        self,
        name: str,
        fields: dict[str, tuple[int, types.Type]],
        vectors: dict[str, int],
        off_if_plain: tuple[str, ...],
    ) -> None:
        self.fields, self.vectors, self.off_if_plain = fields, vectors, off_if_plain
        super().__init__(name)


@register_model(GridType)
class _GridModel(models.StructModel):
    def __init__(self, manager: Any, grid: GridType) -> None:
        strides = [(f"stride{k}", types.int64) for k in range(grid.ndim - 1)]
        super().__init__(manager, grid, [("data", types.CPointer(grid.dtype)), *strides])


class PoolType(types.Type):
    def __init__(self, record: RecordType, words: int) -> None:
        self.record, self.words = record, words
        super().__init__(f"Pool({record})")


register_model(RecordType)(models.OpaqueModel)
register_model(PoolType)(models.OpaqueModel)


@functools.cache
def numba_type(kind: Any) -> types.Type:
    """Of the annotation of a field, a parameter or a result."""
    if kind in _SCALARS:
        return _SCALARS[kind]
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is tuple:
        return types.BaseTuple.from_types(list(map(numba_type, arguments)))
    if origin is Pool:
        return PoolType(numba_type(arguments[0]), arguments[0]._words)
    if origin is Annotated:
        return GridType(from_dtype(arguments[1]), arguments[2])
    fields = {name: (word, numba_type(own)) for name, (word, own) in kind._fields.items()}
    lengths = {name: vector_length(own) for name, (_, own) in kind._fields.items()}
    vectors = {name: length for name, length in lengths.items() if length is not None}
    return RecordType(type_name(kind), fields, vectors, kind.off_if_plain)


@infer_getattr
class _RecordAttributes(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> types.Type | None:
        return record.fields[name][1] if name in record.fields else None


def _field_pointer(context: Any, builder: Any, kind: RecordType, record: Any, name: str) -> Any:
    word, field_type = kind.fields[name]
    words = builder.bitcast(record, WORD.as_pointer())
    pointer = builder.gep(words, [WORD(word)], inbounds=True)
    return builder.bitcast(pointer, context.get_data_type(field_type).as_pointer())


def _tag(builder: Any, access: Any, name: str) -> None:
    """Tell LLVM that accesses of different names never overlap, so it keeps fields in registers."""
    module = builder.module
    tags = vars(module).setdefault("tags", {})
    if name not in tags:
        node = module.add_metadata([name, module.add_metadata(["records"]), WORD(0)])
        tags[name] = module.add_metadata([node, node, WORD(0)])
    access.set_metadata("tbaa", tags[name])


@lower_getattr_generic(RecordType)
def _read_field(context: Any, builder: Any, kind: RecordType, record: Any, name: str) -> Any:
    pointer = _field_pointer(context, builder, kind, record, name)
    if name in kind.vectors:
        vector = context.get_constant_undef(kind.fields[name][1])
        return builder.insert_value(vector, builder.bitcast(pointer, _DOUBLES), 0)
    value = builder.load(pointer)
    _tag(builder, value, f"{kind}.{name}")
    if name in kind.off_if_plain:
        flag = builder.module.globals.get(IS_PLAIN)
        flag = flag or ir.GlobalVariable(builder.module, ir.IntType(1), IS_PLAIN)
        value = builder.select(builder.load(flag), ir.Constant(value.type, 0), value)
    return context.data_model_manager[kind.fields[name][1]].from_data(builder, value)


@lower_setattr_generic(RecordType)
def _write_field(context: Any, builder: Any, sig: Any, arguments: Any, name: str) -> None:
    kind, given = sig.args
    field_type = kind.fields[name][1]
    value = context.cast(builder, arguments[1], given, field_type)
    value = context.data_model_manager[field_type].as_data(builder, value)
    store = builder.store(value, _field_pointer(context, builder, kind, arguments[0], name))
    _tag(builder, store, f"{kind}.{name}")


def copy_fields(context: Any, builder: Any, sig: Any, arguments: Any) -> Any:
    """One by one, since a block copy would tell LLVM that any memory may have changed."""
    kind = sig.args[0]
    for name in kind.fields:
        pair = [_field_pointer(context, builder, kind, record, name) for record in arguments]
        pairs, tag = [pair], f"{kind}.{name}"
        if name in kind.vectors:
            pair, tag = [builder.bitcast(pointer, _DOUBLES) for pointer in pair], "float64"
            pairs = [[builder.gep(p, [WORD(k)]) for p in pair] for k in range(kind.vectors[name])]
        for target, source in pairs:
            value = builder.load(source)
            _tag(builder, value, tag)
            _tag(builder, builder.store(value, target), tag)
    return context.get_dummy_value()


def _index_type(grid: Any, index: types.Type) -> tuple[types.Type, int] | None:
    parts = tuple(index) if isinstance(index, types.BaseTuple) else (index,)
    if not isinstance(grid, GridType) or len(parts) > grid.ndim:
        return None
    if not all(isinstance(part, types.Integer) for part in parts):
        return None
    plain = types.UniTuple(types.int64, len(parts))
    return (plain if isinstance(index, types.BaseTuple) else types.int64), len(parts)


@declare(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        grid, index = arguments
        if isinstance(grid, PoolType) and isinstance(index, types.Integer):
            return signature(grid.record, grid, types.int64)
        found = _index_type(grid, index)
        return found and signature(grid.after(found[1]), grid, found[0])


@declare(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        grid, index, _ = arguments
        found = _index_type(grid, index)
        if found and found[1] == grid.ndim:
            return signature(types.none, grid, found[0], grid.dtype)
        return None


def _locate(builder: Any, sig: Any, arguments: Any) -> tuple[Any, list[Any]]:
    """The pointer that an index leads to, and the strides that remain."""
    pointer, *strides = (builder.extract_value(arguments[0], k) for k in range(sig.args[0].ndim))
    several = isinstance(sig.args[1], types.BaseTuple)
    indices = cgutils.unpack_tuple(builder, arguments[1]) if several else [arguments[1]]
    for k, index in enumerate(indices):
        offset = builder.mul(index, strides[k]) if k < len(strides) else index
        pointer = builder.gep(pointer, [offset], inbounds=True)
    return pointer, strides[len(indices) :]


@lower_builtin(operator.getitem, GridType, types.Any)
def _read_item(context: Any, builder: Any, sig: Any, arguments: Any) -> Any:
    pointer, strides = _locate(builder, sig, arguments)
    if isinstance(sig.return_type, GridType):
        row = context.get_constant_undef(sig.return_type)
        for k, part in enumerate([pointer, *strides]):
            row = builder.insert_value(row, part, k)
        return row
    value = builder.load(pointer)
    _tag(builder, value, str(sig.args[0].dtype))
    return context.cast(builder, value, sig.args[0].dtype, sig.return_type)


@lower_builtin(operator.getitem, PoolType, types.Integer)
def _read_record(context: Any, builder: Any, sig: Any, arguments: Any) -> Any:
    offset = builder.mul(arguments[1], WORD(8 * sig.args[0].words))
    return builder.gep(arguments[0], [offset], inbounds=True)


@lower_builtin(operator.setitem, GridType, types.Any, types.Any)
def _write_item(context: Any, builder: Any, sig: Any, arguments: Any) -> Any:
    store = builder.store(arguments[2], _locate(builder, sig, arguments)[0])
    _tag(builder, store, str(sig.args[2]))
    return context.get_dummy_value()
