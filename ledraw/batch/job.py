"""What a worker is asked, and what comes of it."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from ledraw.batch.request import Preset
from ledraw.errors import LedrawError
from ledraw.frame.measurements import Measurements
from ledraw.metadata.record import Numbering, digest
from ledraw.options import Options


@dataclass(frozen=True, slots=True)
class Result:
    """What happened to one input, or to a set of merged ones. `--json` prints the same fields."""

    source: Path
    """Of merged frames, the reference frame. It is the first one until that has been chosen."""
    output: Path | None
    """None if it failed, or if it is a dark or flat frame."""
    status: str
    """converted, skipped or failed; in a dry run, planned."""
    method: str | None = None
    """led, ha or refined; libraw or none for data that ledraw does not demosaic."""
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0
    error: str | None = None
    reason: str | None = None
    """The kind of error, as a word that stays the same between releases."""
    exposure: float | None = None
    """The EV that was applied, which auto exposure chooses."""
    white_balance: tuple[float, ...] | None = None
    """The gain of each of the camera's channels."""
    corrections: dict[str, str | None] = field(default_factory=dict, hash=False)
    """The source of each that was made, or None for one that was asked for and had no data."""
    deblur_radius: float | None = None
    """What `--deblur` used at the picture's centre, in sensor pixels."""
    sources: tuple[Path, ...] = ()
    """All the frames that were to be merged, in order of capture. Otherwise `source` alone."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "sources", self.sources or (self.source,))

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {
            "source": str(self.source),
            "output": self.output and str(self.output),
            "sources": list(map(str, self.sources)),
        }


class Stack(NamedTuple):
    """The dark frames or the flat frames of a batch."""

    kind: str
    paths: tuple[str, ...]
    digest: str
    master: str = ""
    """The file that holds them combined. It is empty until a job needs it."""


class Job(NamedTuple):
    """The making of one output from one or more sources."""

    sources: tuple[str, ...]
    options: Options
    output: str = ""
    subfolder: str = ""
    """Where the source lies, counted from the folder that the user named."""
    named_by_user: bool = False
    """Whether `-o` named this very file, so that no other name will do."""
    first_choice: bool = True
    """False if the name was made longer, to tell it from another."""
    chosen_name: str = ""
    """For the record: see `Record.output`."""
    numbering: Numbering | None = None
    overwrite: bool = False
    keep_time: bool = False
    measurements: Measurements | None = None
    """From `--match` or `--deflicker`. Without them, the frame is measured by itself."""
    stacks: tuple[Stack, ...] = ()
    file_digests: tuple[tuple[str, str], ...] = ()
    """Of the lens database, the profile and the LUT, by their options."""
    threads: int = 1
    warnings: tuple[str, ...] = ()
    preset: Preset = Preset()
    reference: str | None = None
    """The source that gives a merged picture its geometry and metadata, once that is known."""

    @property
    def source(self) -> str:
        """The source that gives the output its name."""
        return self.sources[0]

    @property
    def is_merged(self) -> bool:
        return len(self.sources) > 1

    @property
    def settings(self) -> dict[str, Any]:
        """As the record has them."""
        digests = {stack.kind: stack.digest for stack in self.stacks}
        return settings_of(self.options, self.measurements, **digests, **dict(self.file_digests))

    def warned(self, *warnings: str) -> "Job":
        return self._replace(warnings=(*self.warnings, *warnings))

    def result(self, status: str, warnings: tuple[str, ...] = (), **details: Any) -> Result:
        warnings = tuple(dict.fromkeys((*warnings, *self.warnings)))
        source, output = Path(self.reference or self.source), Path(self.output)
        sources = tuple(map(Path, self.sources))
        return Result(source, output, status, warnings=warnings, sources=sources, **details)

    def skipped(self, *warnings: str) -> Result:
        return self._replace(warnings=warnings).result("skipped")

    def failed(self, fault: LedrawError) -> Result:
        result = failure(self.source, self.preset.blamed_for(fault))
        return replace(result, sources=tuple(map(Path, self.sources)))


class FlickerReply(NamedTuple):
    """What `--deflicker` measured on one frame."""

    camera: object
    """Equal for frames that can be compared."""
    light: bytes
    """Pickled, so that the process that plans need not load NumPy."""
    warnings: tuple[str, ...]


def settings_of(
    options: Options, measurements: Measurements | None, **digests: str
) -> dict[str, Any]:
    """As they read back from JSON. Every decoder gives the same picture, so that is left out.

    The `digests` of files stand in for their paths.
    """
    settings = asdict(options) | digests | {"match": None}
    del settings["decoder"]
    if measurements:
        optional = measurements.fringes, measurements.noise, measurements.blur
        later = [part for part in optional if part is not None]
        light = measurements.neutral, measurements.baseline, measurements.exposure
        settings["match"] = digest(json.dumps([*light, measurements.tone, *later]).encode())
    return json.loads(json.dumps(settings))


Step = Job | Result
"""Work to do, or the result for an input that needs none."""


def jobs_in(steps: Sequence[Step]) -> dict[int, Job]:
    """By their places among the steps."""
    return {place: step for place, step in enumerate(steps) if isinstance(step, Job)}


def with_steps(steps: Sequence[Step], replacements: Mapping[int, Step]) -> list[Step]:
    return [replacements.get(place, step) for place, step in enumerate(steps)]


def failure(source: str, fault: LedrawError) -> Result:
    return Result(Path(source), None, "failed", error=str(fault), reason=fault.reason)
