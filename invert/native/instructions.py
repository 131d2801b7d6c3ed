"""Single instructions that Python has no words for. These functions run in the compiler's process alone."""

from typing import Any

from invert.native import intrinsic

STRIDE = 16


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index])


@intrinsic
def copy_stride(_context: Any, out: Any, at: Any, data: Any, start: Any) -> Any:
    """out[at : at + STRIDE] = data[start : start + STRIDE], as one load and one store."""
    from numba.core import cgutils, types

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        to = _address(context, builder, out, *values[:2])
        origin = _address(context, builder, data, *values[2:])
        cgutils.raw_memcpy(builder, to, origin, cgutils.intp_t(STRIDE), 1)

    return types.void(out, types.intp, data, types.intp), generate


@intrinsic
def store_word(_context: Any, out: Any, at: Any, word: Any) -> Any:
    """out[at : at + 8] = the bytes of word, lowest first on the little-endian machines that numba serves."""
    from numba.core import types

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        to = builder.bitcast(_address(context, builder, out, *values[:2]), values[2].type.as_pointer())
        builder.store(values[2], to, align=1)

    return types.void(out, types.intp, types.uint64), generate


@intrinsic
def prefetch(_context: Any, array: Any, index: Any) -> Any:
    """Start loading array[index] into the cache without waiting for it."""
    from llvmlite import ir
    from numba.core import cgutils, types

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        address = builder.bitcast(_address(context, builder, array, *values), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] + [cgutils.int32_t] * 3)
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, keep_close, is_data = (cgutils.int32_t(flag) for flag in (0, 3, 1))
        builder.call(prefetch, [address, for_reading, keep_close, is_data])

    return types.void(array, types.intp), generate


@intrinsic
def trailing_zeros(_context: Any, word: Any) -> Any:
    from numba.core import cgutils, types

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.false_bit)

    return types.int64(types.uint64), generate
