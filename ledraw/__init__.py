"""Camera RAW files to 16-bit TIFF, with LED demosaicking. Only the names listed here are public."""

import importlib
from typing import TYPE_CHECKING, Any

from ledraw.errors import (
    DamagedError,
    InputError,
    LedrawError,
    LedrawWarning,
    UnsupportedError,
    UsageError,
    loading_libraries,
)
from ledraw.version import __version__

if TYPE_CHECKING:
    from ledraw.api.convert import convert
    from ledraw.api.develop import develop
    from ledraw.batch.job import Result
    from ledraw.options import Options
    from ledraw.pipeline.bare_mosaic import demosaic

__all__ = [
    "DamagedError",
    "InputError",
    "LedrawError",
    "LedrawWarning",
    "Options",
    "Result",
    "UnsupportedError",
    "UsageError",
    "__version__",
    "convert",
    "demosaic",
    "develop",
]

# Loaded on first use, so that the command line starts without NumPy and numba.
_HOMES = {
    "Options": "options",
    "Result": "batch.job",
    "convert": "api.convert",
    "demosaic": "pipeline.bare_mosaic",
    "develop": "api.develop",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ledraw' has no attribute {name!r}")
    with loading_libraries():
        return getattr(importlib.import_module(f"ledraw.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
