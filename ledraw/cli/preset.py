"""Presets: TOML files that hold the options of `ledraw convert` under their flag names."""

import os
import re
import tomllib
from collections.abc import Iterable
from typing import Any

import click

from ledraw.batch.request import Preset
from ledraw.cli.framework import ANY_PATH
from ledraw.cli.text_files import read_bytes
from ledraw.errors import UsageError, naming
from ledraw.options import NAMES, Options, unknown_name
from ledraw.options.checks import switch
from ledraw.options.formats import format_of
from ledraw.options.parsing import as_word
from ledraw.options.text import lines_of

_BACKSLASHES = r"write a Windows path in single quotes, as 'C:\tiffs', or with forward slashes"
_RIVALS = [{"wb", "wb_area"}, {"quiet", "verbose"}, {"output", "stdout"}, {"overwrite", "update"}]
"""A flag overrides its rival in a preset too."""


def with_preset(
    flags: dict[str, Any], parameters: Iterable[click.Parameter]
) -> tuple[dict[str, Any], Preset]:
    """The flags, together with those values of their preset that they do not contradict.

    Whether `-o` names a file depends on the inputs, so `batch.request` settles that case.
    """
    path = flags["preset"]
    with naming(path):
        values = read_preset(path, parameters)
    if "format" in flags and format_of(values.get("name", "")):
        values["name"] = os.path.splitext(values["name"])[0]
    overruled = _contradicted(values, flags) | flags.keys()
    kept = {name: value for name, value in values.items() if name not in overruled}
    return kept | flags, Preset(path, frozenset(kept))


def _contradicted(values: dict[str, Any], flags: dict[str, Any]) -> set[str]:
    names: set[str] = set()
    for rivals in _RIVALS:
        if any(flags.get(name) for name in rivals):
            names |= rivals
    if format_of(flags.get("name", "")):
        names.add("format")
    if as_word(flags.get("lens")) == "off":
        names.add("lens_profile")
    if "lens_profile" in flags and as_word(values.get("lens")) == "off":
        names.add("lens")
    return names


def read_preset(path: str, parameters: Iterable[click.Parameter]) -> dict[str, Any]:
    """The preset's values, checked, by parameter name."""
    flags = {
        flag.removeprefix("--"): parameter
        for parameter in parameters
        for flag in (*parameter.opts, *parameter.secondary_opts)
        if flag.startswith("--") and flag != "--preset"
    }
    values: dict[str, Any] = {}
    for key, value in _parse(read_bytes(path)).items():
        flag = key.replace("_", "-").removeprefix("--").lower()
        if flag not in flags:
            tabled = isinstance(value, dict)
            raise UsageError(f"remove the heading [{key}]" if tabled else unknown_name(key, flags))
        name = str(flags[flag].name)
        if name in values:
            raise UsageError(f"it sets {flag} twice; remove one")
        values[name] = _checked(flag, value, flags[flag])
    Options(**{name: value for name, value in values.items() if name in NAMES})
    return values


def _parse(data: bytes) -> dict[str, Any]:
    text = "\n".join(lines_of(data))
    try:
        values = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as fault:
        in_quotes = re.search(r'=\s*"[^"\n]*\\', text)
        advice = _BACKSLASHES if in_quotes else 'write lines like exposure = 0.5 or wb = "auto"'
        raise UsageError(f"it is not valid TOML ({fault}); {advice}") from None
    if "\ufffd" in repr(values):  # in a comment, a stray code page does no harm
        raise UsageError("its text is not UTF-8; save it as UTF-8")
    return values


def _checked(flag: str, value: object, parameter: click.Parameter) -> object:
    if getattr(parameter, "is_flag", False):
        return switch(flag, value) != (f"--{flag}" in parameter.secondary_opts)
    if parameter.name in NAMES and parameter.type is not ANY_PATH:
        return value
    if isinstance(value, bool) or not isinstance(value, str | int) or "\0" in str(value):
        raise UsageError(f"{flag} cannot be {value!r}; write it as on the command line")
    if re.search(r"[\x00-\x1f\x7f]", str(value)):
        raise UsageError(
            f"{flag} is {value!r}, since TOML took a backslash for an escape; {_BACKSLASHES}"
        )
    try:
        return parameter.type.convert(str(value), None, None)
    except UnicodeError:
        raise UsageError(f"{flag} has letters that this locale lacks; use a UTF-8 one") from None
    except click.BadParameter as fault:
        raise UsageError(f"{flag}: {fault.message}") from None
