"""Where one conversion's time goes, on one thread. Prints JSON: python -m benchmarks.stages FILE"""

import cProfile
import json
import os
import pstats
import sys
from collections import Counter

import cv2
import numpy as np

from benchmarks.measure import fastest
from benchmarks.tools import scratch
from ledraw.batch.job import Job
from ledraw.batch.running.tasks import convert_to_file
from ledraw.conversion.steps import prepare
from ledraw.options import Options
from ledraw.pipeline.developer import Developer
from ledraw.tiff.source import open_source

STAGES = {  # by the functions that do them
    "read and decode": ["read_frame"],
    "level to highlights": ["level.py", "balance.py", "mirror.py", "highlights.py"],
    "LED, with companding": ["demosaic.py"],
    "matrix and gamma": ["colour.py", "output.py"],
    "write": ["<method 'write' of '_io.BufferedWriter' objects>", "<built-in method posix.fsync>"],
}


def profile(path: str) -> dict[str, float]:
    with scratch() as out:
        convert_to_file(Job((path,), Options(), str(out / "warm-up.tif")))
        profiler = cProfile.Profile()
        total = profiler.runcall(
            convert_to_file, Job((path,), Options(), str(out / "a.tif"))
        ).seconds
    spent: Counter[str] = Counter()
    for (file, _, name), (*_, cumulative, _) in vars(pstats.Stats(profiler))["stats"].items():
        spent[os.path.basename(file) if name in ("apply", "write") else name] += cumulative
    stages = {stage: sum(spent[name] for name in names) for stage, names in STAGES.items()}
    return stages | {"the rest": total - sum(stages.values())}


def against_opencv(path: str) -> dict[str, float]:
    with open_source(path) as source:
        frame, measurements, _, _ = prepare(source, Options())
    counts = np.ascontiguousarray(frame.samples[..., 0], np.uint16)
    cv2.setNumThreads(1)
    works = {
        "raw values to 16-bit RGB": lambda: Developer(frame, Options(), measurements).picture(1),
        "OpenCV edge-aware demosaic alone": lambda: cv2.demosaicing(
            counts, cv2.COLOR_BayerRG2RGB_EA
        ),
    }
    return dict(zip(works, fastest(*works.values()), strict=True))


if __name__ == "__main__":
    print(json.dumps(profile(sys.argv[1]) | against_opencv(sys.argv[1])))
