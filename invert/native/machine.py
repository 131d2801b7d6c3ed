"""Machine code for this processor, and how it gets into memory."""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import llvmlite.binding as llvm

ENTRY = "kernel_entry"
_C_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)  # ctypes releases the GIL for the call
_engines: list[Any] = []  # each owns the memory of its code


class MachineCode(NamedTuple):
    object_file: bytes
    result_format: str  # for `struct`


@cache
def processor() -> tuple[str, str, str]:
    """Its target triple, name and features."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell them on every system
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def target_machine() -> Any:
    """With the settings of numba's own just-in-time code."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = processor()
    relocation = "static" if triple.startswith("x86") else "pic" if triple.startswith("p") else "default"
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(name, features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True)


def load(code: MachineCode) -> Callable[[int], int]:
    """Return the entry, which takes the address of its words."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    _engines.append(engine)
    return _C_FUNCTION(engine.get_function_address(ENTRY))
