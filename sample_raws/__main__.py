"""Write the sample files again."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ledraw.demosaicking.patterns import mosaic
from ledraw.evaluation.camera import Camera
from sample_raws import formats
from sample_raws.scene import scene


def main() -> None:
    light, random = scene(), np.random.default_rng(0)

    def counts(camera: Camera) -> np.ndarray:
        camera = replace(camera, full_well=60_000)  # a large sensor at its base ISO
        return camera.digitise(camera.add_noise(mosaic(camera.expose(light), "RGGB"), random))

    files = {
        "scene_dng.dng": formats.dng(counts(Camera(exposure=0)), Camera()),
        "scene_canon.cr2": formats.cr2(counts(formats.CANON)),
        "scene_nikon.nef": formats.nef(counts(formats.NIKON)),
    }
    for name, content in files.items():
        Path(__file__).with_name(name).write_bytes(content)


if __name__ == "__main__":
    main()
