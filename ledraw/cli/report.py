"""Tell the user how a batch went, without saying anything 5,000 times."""

import time
from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import Path

from ledraw.batch.job import Result
from ledraw.batch.naming.assign import CASE_CLASH, RENAMED
from ledraw.batch.reruns import REPLACES_EDIT, REPLACES_LARGER_SET, REPLACES_OTHER
from ledraw.cli.terminal import emit, emit_json, say
from ledraw.errors import LEFT_OUT, ClusterError, DiskFullError, LibraryError, OutputError

_SHARED_FAULTS = (
    DiskFullError.reason,
    OutputError.reason,
    ClusterError.reason,
    LibraryError.reason,
)
_NAMING_WARNINGS = (RENAMED, CASE_CLASH)
"""These name a file, so no two are the same."""
_REPLACING = (REPLACES_OTHER, REPLACES_EDIT, REPLACES_LARGER_SET)
_MOST_NAMED = 5
_CALLED = {
    "fringes": "chromatic aberration",
    "dark": "dark current",
    "flat": "flat field",
    "hot_pixels": "hot pixels",
    "bad_pixels": "bad pixels",
}


def corrections_in_words(corrections: Mapping[str, str | None]) -> list[str]:
    """One phrase for each source."""
    by_source = defaultdict(list)
    for name, source in corrections.items():
        if source:
            by_source[source].append(_CALLED.get(name, name))
    return [f"{', '.join(names)} ({source})" for source, names in by_source.items()]


class Report:
    def __init__(
        self, *, as_json: bool, quiet: bool, verbose: bool, dry_run: bool, auto_exposure: bool
    ) -> None:
        self._as_json, self._quiet, self._verbose = as_json, quiet, verbose
        self._dry_run, self._auto_exposure = dry_run, auto_exposure
        self._started = time.perf_counter()
        self.counts: Counter[str] = Counter()
        self._warnings: dict[str, tuple[Path, int]] = {}  # the first file, and how many have it
        self._named: Counter[str] = Counter()
        self._shared_faults: Counter[str] = Counter()
        self._corrections: Counter[str] = Counter()
        self._merged_sets = 0

    def add(self, result: Result) -> None:
        self.counts[result.status] += 1
        for warning in result.warnings:
            self._note(warning, result)
        used = len(result.sources) - sum(LEFT_OUT in warning for warning in result.warnings)
        if used > 1 and result.status == "converted":
            self._merged_sets += 1
        self._corrections.update(corrections_in_words(result.corrections))
        if self._as_json:
            emit_json(result.as_json())
        if result.error:
            self._show_error(result)
        elif self._dry_run and not self._as_json:
            emit(_planned(result))
        elif not self._quiet:
            self._show_progress(result)

    def finish(self, left: int = 0) -> None:
        """`left` counts the files that an interruption left undone."""
        for count in self._shared_faults.values():
            if count > 1:
                say(f"error: {count} files failed for that reason")
        for warning, (first, count) in self._warnings.items():
            files = first if count == 1 else f"{count} files ({first} and others)"
            say(f"warning: {files}: {warning}")
        if unnamed := sum(max(count - _MOST_NAMED, 0) for count in self._named.values()):
            say(f"warning: {unnamed} more names clashed in this way; --verbose lists them all")
        if self._quiet:
            return
        for correction, count in self._corrections.items():
            say(f"corrected {correction} in {_files(count)}")
        statuses = ["planned" if self._dry_run else "converted"]
        statuses += [status for status in ("skipped", "failed") if self.counts[status]]
        summary = ", ".join(f"{self.counts[status]} {status}" for status in statuses)
        if self._merged_sets:
            summary += f" ({self._merged_sets} merged)"
        summary += f" in {time.perf_counter() - self._started:.1f} s"
        say(f"interrupted: {summary}; run it again for the other {left}" if left else summary)

    def _note(self, warning: str, result: Result) -> None:
        # Even a quiet run says when a photograph may lack its output, so that no card is wiped.
        may_lose_work = result.status == "skipped" or warning in _REPLACING
        may_lose_work |= LEFT_OUT in warning
        if self._quiet and not may_lose_work:
            return
        for start in filter(warning.startswith, _NAMING_WARNINGS):
            self._named[start] += 1
            if self._named[start] > _MOST_NAMED:
                return
        first, count = self._warnings.get(warning, (result.source, 0))
        self._warnings[warning] = first, count + 1

    def _show_error(self, result: Result) -> None:
        if result.reason in _SHARED_FAULTS and not self._verbose:
            # The same cause in a thousand folders is still one cause; it follows the place.
            cause = str(result.error).rpartition(" (")[2]
            if result.reason == LibraryError.reason:
                cause = cause.rpartition(";")[2]  # one remedy serves for all of them
            self._shared_faults[cause] += 1
            if self._shared_faults[cause] > 1:
                return
        say(f"error: {result.source}: {result.error}")

    def _show_progress(self, result: Result) -> None:
        if self._auto_exposure and result.exposure is not None:
            say(f"{result.source}: auto exposure {result.exposure:+.2f} EV")
        if self._verbose:
            if result.status == "converted":
                gains = ",".join(f"{gain:.4g}" for gain in result.white_balance or ())
                how = f"{result.method}, wb {gains}, {result.seconds:.2f} s"
                if len(result.sources) > 1:
                    how = f"reference {result.source}, {how}"
                say(f"{_mapping(result)} ({how})")
            elif result.output:
                say(f"{_mapping(result)} (exists)")
            for correction in corrections_in_words(result.corrections):
                say(f"  corrected {correction}")
            for warning in result.warnings:
                say(f"  {warning}")


def _files(count: int) -> str:
    return "1 file" if count == 1 else f"{count} files"


def _mapping(result: Result) -> str:
    return f"{' + '.join(map(str, result.sources))} -> {result.output}"


def _planned(result: Result) -> str:
    if result.output in (None, result.source):
        return f"{result.source} (not converted)"
    line = _mapping(result)
    if REPLACES_OTHER in result.warnings:
        return f"{line} (replaces another photograph's output)"
    return f"{line} (exists)" if result.status == "skipped" else line
