"""Has numba type and lower one unit at a time, to LLVM bitcode.

numba's usual pipeline optimises and assembles each function together with all that it calls, so
its time grows with the depth of the calls times the size of the code. It also prepares for much
that this code never does. Here only its three main steps run, so a variable has one type
throughout a function, and calls are positional.
"""

import contextlib
import functools
import gc
from collections.abc import Iterator
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.core import bytecode, callconv, cgutils, compiler, errors, funcdesc, interpreter, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.lowering import Lower
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.targetconfig import ConfigStack
from numba.core.typed_passes import type_inference_stage
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, register_jitable

from evrpdsl.kernel.jit.intrinsics import INTRINSICS, view_at
from evrpdsl.kernel.jit.pointers import numba_type
from evrpdsl.kernel.jit.units import CompilationUnit, signature_of, symbol_of

_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_SMALL = 400  # bytes of byte code
_signatures: dict[Any, Any] = {}


class _Library(JITCodeLibrary):
    """One function's IR, as it was generated."""

    def __init__(self, name: str) -> None:
        super().__init__(cpu_target.target_context.codegen(), name)

    def add_ir_module(self, module: Any) -> None:
        self._final_module.link_in(llvm.parse_assembly(cgutils.normalize_ir_text(str(module))))

    def _ensure_finalized(self) -> None:
        pass

    def _get_module_for_linking(self) -> Any:
        return self._final_module


class _Lower(Lower):
    def emit_environment_object(self) -> None:
        """No Python object is ever at hand."""

    def pre_lower(self) -> None:
        """LLVM would inline all that is called just once, and be slow over the result."""
        super().pre_lower()
        if not self.fndesc.inline and len(self.func_ir.func_id.code.co_code) > _SMALL:
            self.function.attributes.add("noinline")


@contextlib.contextmanager
def _numba_at_work() -> Iterator[None]:
    flags, resolve = compiler.Flags(), types.BaseFunction.get_call_type
    cpu_target.options.parse_as_flags(flags, {**_OPTIONS, "nopython": True})

    def resolve_once(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        """numba would try dozens of overloads again for each operator that it meets."""
        key = function, *arguments, *dict(keywords).items()
        if key not in _signatures:
            _signatures[key] = resolve(function, context, arguments, keywords)
        return _signatures[key]

    with contextlib.ExitStack() as stack:
        stack.enter_context(global_compiler_lock)
        stack.enter_context(ConfigStack().enter(flags))
        types.BaseFunction.get_call_type = resolve_once
        stack.callback(setattr, types.BaseFunction, "get_call_type", resolve)
        if gc.isenabled():  # numba makes objects by the million
            gc.disable()
            stack.callback(gc.enable)
        yield


@_numba_at_work()
def lower_unit(unit: CompilationUnit) -> bytes:
    """Bitcode in which the unit alone is visible, and other units are only declared."""
    for function in unit.reached:
        _introduce(function)
    cpu_target.target_context.refresh()
    *parameters, result = map(numba_type, signature_of(unit.function) or ())
    libraries, name = (
        [_lower(unit.function, tuple(parameters), result)[0]],
        symbol_of(unit.function),
    )
    for library in libraries:
        if isinstance(library, _Library):
            known = {*libraries, rtsys.library}
            libraries += [k for k in dict.fromkeys(library._linking_libraries) if k not in known]
    whole = libraries[0]._final_module
    for library in libraries[1:]:
        whole.link_in(library._get_module_for_linking(), preserve=True)
    for symbol in (*whole.functions, *whole.global_variables):
        if symbol.name != name and not symbol.is_declaration:
            symbol.linkage = "internal"
    return whole.as_bitcode()


def _lower(function: FunctionType, arguments: Any, result: Any = None) -> tuple[_Library, Any]:
    """The library, and numba's description of the function in it."""
    target = cpu_target.target_context
    identity = bytecode.FunctionIdentity.from_function(function)
    code = interpreter.Interpreter(identity).interpret(bytecode.ByteCode(identity))
    for block in code.blocks.values():
        for step in block.find_insts(ir.Assign):
            match step.value:
                case ir.Global(value=int(number)):  # else it would be the variable's only value
                    step.value = ir.Const(number, step.loc)
                case ir.Global(value=value) if callable(value):
                    step.value.value = INTRINSICS.get(value, value)
    typing = type_inference_stage(cpu_target.typing_context, target, code, arguments, None)
    _check_fits(function, typing.return_type, result or typing.return_type)
    if result and typing.return_type != result:
        for block in code.blocks.values():
            if isinstance(block.terminator, ir.Return):
                typing.typemap.pop(block.terminator.value.name)
                typing.typemap[block.terminator.value.name] = result
    description = funcdesc.PythonFunctionDescriptor.from_specialized_function(
        code,
        typing.typemap,
        result or typing.return_type,
        typing.calltypes,
        mangler=(lambda *_, **__: symbol_of(function)) if result else target.mangler,
        inline=function.__dict__["is_inlined"],
        noalias=False,
        abi_tags=(),
    )
    error_model = callconv.create_error_model("numpy", target)
    context = target.subtarget(enable_nrt=False, error_model=error_model)
    library = _Library(function.__name__)
    with context.push_code_library(library):
        _Lower(context, library, description, code, metadata={}).lower()
    return library, description


def _check_fits(function: FunctionType, given: Any, declared: Any) -> None:
    """numba would cut a float down to an integer without a word."""
    if isinstance(given, types.BaseTuple):
        for pair in zip(given, declared, strict=True):
            _check_fits(function, *pair)
    elif isinstance(given, types.Float) and not isinstance(declared, types.Float):
        raise errors.TypingError(f"{function.__name__} has a float where it declares {declared}")


@functools.cache
def _introduce(function: Any) -> None:
    """Let compiled code call the function."""
    if hasattr(function, "viewed"):
        INTRINSICS[function] = view_at(numba_type(function.viewed))
        return
    if hasattr(function, "plugin_source"):  # it may use all that numba knows
        for value in function.__globals__.values():
            if isinstance(value, FunctionType) and hasattr(value, "plugin_source"):
                register_jitable(**_OPTIONS)(value)
        return
    declared = list(map(numba_type, signature_of(function) or ()))
    lowered: dict[Any, tuple[_Library, Any]] = {}

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            if declared:
                _check_fits(function, types.Tuple(arguments), declared[:-1])
                return declared[-1](*declared[:-1])
            key = tuple(map(types.unliteral, arguments))
            if key not in lowered:
                lowered[key] = _lower(function, key)
            return lowered[key][1].restype(*key)

    infer_global(function, types.Function(Template))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        name, shape = symbol_of(function), (signature.return_type, signature.args)
        if not declared:
            library, description = lowered[signature.args]
            context.add_linking_libs([library])
            name = description.mangled_name
        kind = context.call_conv.get_function_type(*shape)
        callee = cgutils.get_or_insert_function(builder.module, kind, name)
        # It cannot raise, so its status goes unread.
        return context.call_conv.call_function(builder, callee, *shape, arguments)[1]
