"""From a kernel to object code that runs without numba."""

import ctypes
import functools
import gc
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

from ledraw.compiled import lowering, target
from ledraw.compiled.inlining import Kind, unregistered
from ledraw.compiled.plain_code import PlainCodePipeline

# Kernels allocate nothing, so they need no reference counts (_nrt).
_FLAGS = {
    "error_model": "numpy",
    "_nrt": False,
    "boundscheck": False,
    "pipeline_class": PlainCodePipeline,
}
_SCALARS: dict[Kind, Any] = {"int": types.int64, "float": types.float32}
_WORD = ir.IntType(8 * ctypes.sizeof(ctypes.c_void_p))

lowering.teach_numba()


def object_code(function: Callable[..., Any], kinds: tuple[Kind, ...], symbol: str) -> bytes:
    was_collecting = gc.isenabled()
    gc.disable()  # numba makes millions of objects, and searching them for cycles takes a fifth
    try:
        return target.machine().emit_object(module_of(function, kinds, symbol))
    finally:
        if was_collecting:
            gc.enable()


def module_of(function: Callable[..., Any], kinds: tuple[Kind, ...], symbol: str) -> Any:
    """Optimised LLVM code whose only public name is `symbol`."""
    while unregistered:
        register_jitable(forceinline=True, **_FLAGS)(unregistered.pop())
    unwrap = _unwrapper(kinds)

    def entry(*given: Any) -> Any:
        return function(*unwrap(given))

    signature = (types.Tuple([_SCALARS.get(kind, types.voidptr) for kind in kinds]),)
    dispatcher = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_FLAGS)(entry)
    dispatcher.compile(signature)
    module = binding.parse_assembly(dispatcher.inspect_llvm(signature))
    inner_name = dispatcher.overloads[signature].fndesc.llvm_func_name
    for value in (*module.functions, *module.global_variables):
        if value.name == inner_name:
            value.name = symbol
        elif not value.is_declaration:
            value.linkage = "internal"
    tuning = binding.create_pipeline_tuning_options(speed_level=3)
    tuning.slp_vectorization = False
    builder = binding.create_pass_builder(target.machine(), tuning)
    builder.getModulePassManager().run(module, builder)
    for value in (*module.functions, *module.global_variables):
        if value.is_declaration and not value.name.startswith("llvm."):
            raise TypeError(f"{function.__name__} needs {value.name}, from outside the kernel")
    return module


def _unwrapper(kinds: tuple[Kind, ...]) -> Any:
    """Arrays arrive as their Python objects, since asking Python for an address is slow."""
    wanted = types.Tuple(
        [_SCALARS.get(kind) or types.Array(getattr(types, kind[0]), kind[1], "A") for kind in kinds]
    )

    @intrinsic
    def unwrap(_: Any, given: Any) -> Any:
        def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            arguments = [
                _array(context, builder, kind, value) if isinstance(kind, types.Array) else value
                for kind, value in zip(
                    wanted, cgutils.unpack_tuple(builder, values[0]), strict=True
                )
            ]
            return context.make_tuple(builder, wanted, arguments)

        return wanted(given), emit

    return unwrap


def _array(context: Any, builder: Any, kind: Any, python_object: Any) -> Any:
    """NumPy's C interface fixes the fields after the header: data, ndim, shape, strides."""

    def pointed_at(address: Any, index: int, what: Any) -> Any:
        return builder.load(
            builder.gep(builder.bitcast(address, what.as_pointer()), [_WORD(index)])
        )

    fields = builder.gep(python_object, [_WORD(object.__basicsize__)])
    data, lengths, steps = (pointed_at(fields, n, cgutils.voidptr_t) for n in (0, 2, 3))
    shape, strides = (
        [pointed_at(values, axis, _WORD) for axis in range(kind.ndim)]
        for values in (lengths, steps)
    )
    element = context.get_data_type(kind.dtype)
    itemsize = _WORD(context.get_abi_sizeof(element))
    apart = builder.icmp_signed("!=", strides[-1], itemsize)
    apart = builder.and_(apart, builder.icmp_signed(">", shape[-1], _WORD(1)))
    filled = builder.icmp_signed(">", functools.reduce(builder.mul, shape), _WORD(0))
    with cgutils.if_unlikely(builder, builder.and_(apart, filled)):
        context.call_conv.return_user_exc(builder, ValueError)
    array = context.make_array(kind)(context, builder)
    context.populate_array(
        array,
        data=builder.bitcast(data, element.as_pointer()),
        shape=shape,
        strides=[*strides[:-1], itemsize],
        itemsize=itemsize,
        meminfo=None,
    )
    return array._getvalue()
