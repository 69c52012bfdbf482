"""Compiling many small functions as one unit.

numba optimises and assembles each function together with all that it calls, so the time grows with
the depth of the calls times the size of the code: minutes, for the search engine. Here a function
is only translated, and LLVM does its work once, on the entry point.
"""

from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.core import cgutils, compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

OPTIONS = {"_nrt": False, "error_model": "numpy"}


class _Fragment(JITCodeLibrary):
    """One function's IR, as it was generated."""

    def __init__(self, name: str) -> None:
        super().__init__(cpu_target.target_context.codegen(), name)
        self._sources: list[str] = []

    def add_ir_module(self, module: Any) -> None:
        self._sources.append(cgutils.normalize_ir_text(str(module)))

    def _ensure_finalized(self) -> None:
        pass

    def _get_module_for_linking(self) -> Any:
        """This function and all that it reaches, of which it alone is visible."""
        libraries: list[Any] = [self]
        for library in libraries:
            if isinstance(library, _Fragment):
                libraries += [
                    k for k in dict.fromkeys(library._linking_libraries) if k not in libraries
                ]
        whole = self._final_module.clone()
        for library in libraries:
            if not isinstance(library, _Fragment):
                whole.link_in(library._get_module_for_linking(), preserve=True)
                continue
            for source in library._sources:
                module = llvm.parse_assembly(source)
                module.data_layout = whole.data_layout
                whole.link_in(module)
            if library is self:
                own = {function.name for function in whole.functions if not function.is_declaration}
        for function in whole.functions:
            if not function.is_declaration:
                function.linkage = "linkonce_odr" if function.name in own else "internal"
                if function.name not in own:
                    # LLVM may drop its arguments, so another entry must not find it by its name.
                    function.name += f".within.{id(self)}"
        return whole


def _translate(
    function: Callable[..., Any], arguments: tuple[types.Type, ...], inline: bool
) -> Any:
    flags = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, {**OPTIONS, "nopython": True, "forceinline": inline})
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    contexts = cpu_target.typing_context, cpu_target.target_context
    library = _Fragment(function.__qualname__)
    return compiler.compile_extra(*contexts, function, arguments, None, flags, {}, library=library)


def register(function: Callable[..., Any], inline: bool) -> None:
    """Let compiled code call the function, with positional arguments and without recursion."""
    translations: dict[tuple[types.Type, ...], Any] = {}

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            # One translation serves every literal and every width of integer.
            plain = map(types.unliteral, arguments)
            key = tuple(types.int64 if kind == types.int32 else kind for kind in plain)
            if key not in translations:
                translations[key] = _translate(function, key, inline)
            return translations[key].signature

    infer_global(function, types.Function(Template))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        translation = translations[signature.args]
        context.add_linking_libs([translation.library])
        # It cannot raise, so its status goes unread.
        return context.call_internal_no_propagate(
            builder, translation.fndesc, signature, arguments
        )[1]
