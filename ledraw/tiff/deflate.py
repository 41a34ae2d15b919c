"""zlib's interface, from ISA-L where that has a wheel. It is many times as fast."""

import importlib
from types import ModuleType


def deflate_library() -> ModuleType:
    try:
        return importlib.import_module("isal.isal_zlib")
    except ImportError:
        return importlib.import_module("zlib")
