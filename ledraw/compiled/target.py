"""The processor that kernels are compiled for, and the loading of their object code."""

import functools
import os
from typing import Any

try:
    from llvmlite import binding
except OSError as fault:  # it loads its DLL by hand
    raise ImportError(str(fault), name="llvmlite") from None

binding.initialize_native_target()
binding.initialize_native_asmprinter()


def _host_features() -> str:
    try:
        return binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot ask every system; the processor's name then implies them
        return ""


# Numba's own variables, so that both of its passes agree on the target.
CPU_NAME: str = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name()
CPU_FEATURES: str = os.environ.get(
    "NUMBA_CPU_FEATURES", "" if CPU_NAME == "generic" else _host_features()
)
TARGET = f"{binding.get_process_triple()} {CPU_NAME} {CPU_FEATURES}"

BLOCK = 12 if "+avx512f" in CPU_FEATURES else 6
"""This many vectors of running sums fit in the registers, beside their operands."""


def machine() -> Any:
    target = binding.Target.from_triple(binding.get_process_triple())
    reloc = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(CPU_NAME, CPU_FEATURES, 3, reloc, "jitdefault", jit=True)


def load(code: bytes, symbol: str) -> int:
    """The address of a function in this object code, or 0. The code stays loaded."""
    engine = _engine()
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine.get_function_address(symbol)


@functools.cache
def _engine() -> Any:
    return binding.create_mcjit_compiler(binding.parse_assembly(""), machine())
