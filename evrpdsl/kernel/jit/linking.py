"""LLVM's part: joining units, optimising them as a whole for this processor, and loading them."""

import functools
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import llvmlite.binding as llvm

IS_PLAIN = "is_plain"  # a constant that units read, and that is given its value here
# A C function around a unit, which numba has given a place for its result and one for an error.
_ENTRY = """
declare i32 @"{symbol}"(ptr, ptr, ptr)
define double @entry{number}(i64 %address) {{
  %result = alloca double
  %record = inttoptr i64 %address to ptr
  call i32 @"{symbol}"(ptr %result, ptr null, ptr %record)
  %value = load double, ptr %result
  ret double %value
}}
"""
_engines: list[Any] = []  # they own the machine code, whose addresses stay valid for good


@functools.cache
def processor() -> tuple[str, str, str]:
    """The system, the processor's name and its features."""
    features = ""
    with suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = processor()
    relocation = {"x86": "static", "pow": "pic"}.get(triple[:3], "default")
    return llvm.Target.from_triple(triple).create_target_machine(
        name, features, opt=2, reloc=relocation, codemodel="jitdefault", jit=True
    )


def assemble(bitcodes: Iterable[bytes], entries: Sequence[str], plain: bool) -> bytes:
    """An object file, with a function `double(int64 address)` for each of these symbols."""
    machine = _machine()
    heads = (_ENTRY.format(symbol=symbol, number=k) for k, symbol in enumerate(entries))
    whole = llvm.parse_assembly(f"@{IS_PLAIN} = constant i1 {int(plain)}" + "".join(heads))
    whole.triple, whole.data_layout = machine.triple, str(machine.target_data)
    own = {function.name for function in whole.functions if not function.is_declaration}
    for bitcode in bitcodes:
        whole.link_in(llvm.parse_bitcode(bitcode))
    whole.get_global_variable(IS_PLAIN).linkage = "internal"
    for function in whole.functions:
        if not function.is_declaration and function.name not in own:
            function.linkage = "internal"
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    # Loops are too short to gain from being unrolled or vectorised.
    options.loop_unrolling = options.loop_vectorization = options.slp_vectorization = False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(whole, passes)
    return machine.emit_object(whole)


def load(object_file: bytes, count: int) -> list[int]:
    """The addresses of its entries."""
    if b"numba_" in object_file:  # a plugin's code may call numba's helpers
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(object_file))
    engine.finalize_object()
    _engines.append((engine, object_file))
    return [engine.get_function_address(f"entry{k}") for k in range(count)]
