"""What a worker is asked, and what comes of it."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ledraw.batch.finding.calibration_frames import Stack
from ledraw.errors import LedrawError
from ledraw.frame.measurements import Measurements
from ledraw.metadata.record import Naming, settings_of
from ledraw.options import Options


@dataclass(frozen=True, slots=True)
class Result:
    """What happened to one input. `--json` prints the same fields."""

    source: Path
    output: Path | None
    """None if it failed."""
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

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {
            "source": str(self.source),
            "output": self.output and str(self.output),
        }


class Job(NamedTuple):
    source: str
    output: str
    options: Options
    measurements: Measurements | None = None
    overwrite: bool = False
    threads: int = 1
    named: bool = False
    """The user chose the output's name, so no other will do."""
    warnings: tuple[str, ...] = ()
    naming: Naming | None = None
    keep_time: bool = False
    stacks: tuple[Stack, ...] = ()

    @property
    def settings(self) -> dict[str, Any]:
        """As the record has them."""
        return settings_of(
            self.options, self.measurements, **{one.kind: one.digest for one in self.stacks}
        )

    def result(self, status: str, warnings: tuple[str, ...] = (), **details: Any) -> Result:
        warnings = tuple(dict.fromkeys((*warnings, *self.warnings)))
        return Result(Path(self.source), Path(self.output), status, warnings=warnings, **details)


class Light(NamedTuple):
    """What `--deflicker` measured on one frame."""

    camera: object
    """Equal for frames that can be compared."""
    reading: bytes
    """Pickled, so that the process that plans need not load NumPy."""
    warnings: tuple[str, ...]


def failure(source: str, fault: LedrawError) -> Result:
    return Result(Path(source), None, "failed", error=str(fault), reason=fault.reason)
