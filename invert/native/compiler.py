"""The process that turns kernels into object files. It answers each request on its input until that ends.

numba optimises and assembles every helper, and then again as part of each of its callers. Here it only translates
them to LLVM's IR, and a kernel is linked, optimised and assembled once. That replaces numba's code library for the
whole process, through internals for which pyproject.toml pins its version.
"""

import ctypes
import gc
import os
import pickle
import signal
import sys
import traceback
from collections.abc import Iterator
from functools import cache
from itertools import count
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic, typeof_impl
from numba.np.arrayobj import populate_array

from invert.native.machine import ENTRY, MachineCode, target_machine
from invert.native.records import Reference, refer_to
from invert.native.signature import ALIGNED, CONTIGUOUS, WRITEABLE, Kind
from invert.native.source import Source

# With reference counting on, every call would touch the count of every array in a tuple.
_OPTIONS = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
_OBJECTS_BETWEEN_COLLECTIONS = 2_000_000  # nearly all that numba makes stays in use
_WORD = ir.IntType(64)
# numpy's PyArrayObject, after the header of every object: data, number of dimensions, shape, strides.
_ARRAY_OBJECT = ir.LiteralStructType(
    [ir.ArrayType(cgutils.int8_t, object.__basicsize__), cgutils.voidptr_t, cgutils.int32_t, *[_WORD.as_pointer()] * 2]
)


class _Unlinked(JITCodeLibrary):  # type: ignore[misc]
    """Holds a function's IR and knows what it calls, but makes no machine code."""

    def _optimize_functions(self, module: Any) -> None:
        pass

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def gather(self, found: dict["_Unlinked", Any]) -> dict["_Unlinked", Any]:
        """Add its module and those of all that it calls."""
        if self not in found:
            found[self] = self._final_module
            for library in self._linking_libraries:
                library.gather(found)
        return found


@cache
def _for_numba(source: Source) -> Any:
    if source.options is not None:
        return numba.njit(**_OPTIONS, **source.options)(source.function)
    instruction = intrinsic(source.function)
    cpu_target.typing_context.refresh()
    return instruction


@typeof_impl.register(Source)
def _type_of_source(source: Source, _context: Any) -> Any:
    return cpu_target.typing_context.resolve_value_type(_for_numba(source))


def _numba_type(kind: Kind) -> Any:
    match kind:
        case (np.dtype() as dtype, dimensions, flags):
            element, layout = numba.from_dtype(dtype), "C" if flags & CONTIGUOUS else "A"
            return types.Array(element, dimensions, layout, not flags & WRITEABLE, aligned=bool(flags & ALIGNED))
        case (container, *members):
            whole = types.BaseTuple.from_types([_numba_type(member) for member in members], container)
            return whole if container is tuple else Reference(whole)
    return types.none if kind is None else numba.from_dtype(np.dtype(kind))


def _compile(kernel: Source, digest: str, kinds: tuple[Kind, ...]) -> MachineCode:
    if kernel.digest != digest:
        raise RuntimeError("invert's files have changed since it was imported. Start Python again.")
    function, arguments = _for_numba(kernel), tuple(map(_numba_type, kinds))
    function.compile(arguments)
    compiled = function.overloads[arguments]
    entry, result_format = _entry(compiled)
    linked = llvm.parse_assembly(str(entry))
    for part in compiled.library.gather({}).values():
        linked.link_in(part, preserve=True)
    for symbol in (*linked.functions, *linked.global_variables):
        if not symbol.is_declaration and symbol.name != ENTRY:
            symbol.linkage = "internal"
    machine = target_machine()
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(linked, passes)
    for symbol in (*linked.functions, *linked.global_variables):
        # LLVM would end the process that loads the code.
        if symbol.is_declaration and not symbol.name.startswith("llvm.") and not hasattr(ctypes.pythonapi, symbol.name):
            raise NotImplementedError(f"it needs {symbol.name}, which is not in the C library")
    return MachineCode(machine.emit_object(linked), result_format)


def _entry(compiled: Any) -> tuple[Any, str]:
    """A C function that reads the arguments from 64-bit words, overwrites those with the result, and returns 0."""
    context, signature = compiled.target_context, compiled.signature
    module = context.create_module(ENTRY)
    entry = ir.Function(module, ir.FunctionType(cgutils.int32_t, [_WORD.as_pointer()]), ENTRY)
    builder = ir.IRBuilder(entry.append_basic_block())

    def words() -> Iterator[Any]:
        return (builder.gep(entry.args[0], [_WORD(place)]) for place in count())

    given = words()
    arguments = [_read(context, builder, given, kind) for kind in signature.args]
    callee = context.declare_function(module, compiled.fndesc)
    status, result = context.call_conv.call_function(builder, callee, signature.return_type, signature.args, arguments)
    result_format = _write(context, builder, words(), signature.return_type, result)
    builder.ret(builder.zext(status.is_error, cgutils.int32_t))
    return module, result_format


def _widened(number: Any) -> tuple[Any, str]:
    """The type in which a number fills a word, and its code for `struct`."""
    if isinstance(number, types.Float):
        return types.float64, "d"
    if isinstance(number, types.Integer | types.Boolean):
        return (types.uint64, "Q") if number == types.uint64 else (types.int64, "q")
    raise NotImplementedError(f"a kernel cannot take or return {number}")


def _read(context: Any, builder: Any, words: Iterator[Any], kind: Any) -> Any:
    if kind == types.none:
        return context.get_dummy_value()
    if isinstance(kind, Reference):
        return refer_to(context, builder, kind, [_read(context, builder, words, field) for field in kind.record])
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_read(context, builder, words, member) for member in kind])
    word = builder.load(next(words))
    if isinstance(kind, types.Boolean):
        return builder.trunc(word, cgutils.bool_t)
    if not isinstance(kind, types.Array):
        wide = _widened(kind)[0]
        return context.cast(builder, builder.bitcast(word, context.get_value_type(wide)), wide, kind)
    fields = builder.load(builder.inttoptr(word, _ARRAY_OBJECT.as_pointer()))
    _, data, _, *vectors = cgutils.unpack_tuple(builder, fields)
    shape, strides = ([builder.load(builder.gep(at, [_WORD(axis)])) for axis in range(kind.ndim)] for at in vectors)
    array, size = context.make_array(kind)(context, builder), context.get_abi_sizeof(context.get_data_type(kind.dtype))
    populate_array(array, builder.bitcast(data, array.data.type), shape, strides, size, meminfo=None)
    return array._getvalue()


def _write(context: Any, builder: Any, words: Iterator[Any], kind: Any, value: Any) -> str:
    if kind == types.none:
        return ""
    if isinstance(kind, types.BaseTuple) and len(kind) > 1 and not any(isinstance(x, types.BaseTuple) for x in kind):
        members = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        return "".join(_write(context, builder, words, *member) for member in members)
    wide, code = _widened(types.unliteral(kind))
    builder.store(builder.bitcast(context.cast(builder, value, kind, wide), _WORD), next(words))
    return "?7x" if isinstance(kind, types.Boolean) else code


def _adapt_numba() -> None:
    JITCPUCodegen._library_class, JITCPUCodegen.set_env = _Unlinked, lambda *_: None
    # Type inference asks for the same few operations thousands of times, and tries every overload for each.
    resolve = cpu_target.typing_context.resolve_function_type
    remembered = cache(lambda function, arguments: resolve(function, arguments, {}))

    def resolve_once(function: Any, args: Any, kws: Any) -> Any:
        only_types = not kws and all(isinstance(argument, types.Type) for argument in args)
        return remembered(function, tuple(args)) if only_types else resolve(function, args, kws)

    cpu_target.typing_context.resolve_function_type = resolve_once


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the caller too, which decides
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    _adapt_numba()
    requests, answers = os.fdopen(sys.stdin.fileno(), "rb"), os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # nothing printed may get among the answers
    while requests.peek(1):
        answer: MachineCode | str
        try:
            with global_compiler_lock:
                answer = _compile(*pickle.load(requests))
        except Exception:
            answer = traceback.format_exc()
        pickle.dump(answer, answers)
        answers.flush()
    os._exit(0)  # without freeing everything first
