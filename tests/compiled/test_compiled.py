import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ledraw.reading.decoders import curve
from tests.support import SAMPLES, command, posix_only

_PRINT_ASSEMBLY = """
from ledraw.compiled import compiler, target
from ledraw.demosaicking import led_kernel
from ledraw.networks import network_kernel
from ledraw.pipeline import output
from ledraw.pipeline.stages import demosaic
f1, f2, f3 = (("float32", n) for n in (1, 2, 3))
for kernel, *kinds in (
    (led_kernel.led, f2, "int", "int", "float", f2, f3, f3),
    (demosaic._split, f2, "float", "float", f2),
    (output._encode_fitted, f3, f1, f3, "int", "int", ("uint16", 2), ("uint16", 3)),
    (network_kernel._spatial, f3, ("float32", 4), f3, "float", "int", f2, f3, f2, f3, f3),
):
    module = compiler.module_of(kernel.function, tuple(kinds), "entry")
    print("KERNEL", target.machine().emit_assembly(module))
"""
_DEMOSAIC = """
import sys, ledraw
print(ledraw.demosaic([[9.0] * 4] * 4).sum(), "numba" in sys.modules)
"""


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
def test_hot_loops_are_float32_vectors_with_avx2_alone():
    target = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
    listing = subprocess.check_output(
        [sys.executable, "-c", _PRINT_ASSEMBLY], env=os.environ | target, text=True
    )
    kernels = listing.split("KERNEL")[1:]
    assert len(kernels) == 4
    for assembly in kernels:
        packed = re.findall(r"v(?:add|sub|mul|fn?m(?:add|sub)\d+)ps.*ymm", assembly)
        single = re.findall(r"v(?:add|sub|mul|fn?m(?:add|sub)\d+)s[sd]", assembly)
        assert len(packed) > 5 * max(len(single), 1)
        assert not re.search(r"v(?:add|sub|mul)pd|zmm|vpinsrw", assembly)


def test_first_run_compiles_what_it_needs_and_says_so_once(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def convert():
        line = command("convert", SAMPLES, "-o", tmp_path, "-j", 2, "--overwrite")
        return subprocess.run(
            line, env=environment, capture_output=True, text=True, check=True
        ).stderr

    assert convert().count("compiling") == 1
    cached = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.kernel")}
    assert cached and not any(
        re.match("rebuild|spatial|hamilton|shade", path.name) for path in cached
    )
    assert "compiling" not in convert()
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.kernel")} == cached


def test_cached_kernels_load_without_numba_and_broken_ones_are_compiled_again(tmp_path):
    def demosaic():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output(
            [sys.executable, "-c", _DEMOSAIC], env=environment, text=True
        ).split()

    assert [demosaic(), demosaic()] == [["432.0", "True"], ["432.0", "False"]]
    (path,) = tmp_path.rglob("led_*.kernel")
    code = path.read_bytes()
    path.write_bytes(code[:200] + bytes(50) + code[250:])
    assert [demosaic(), demosaic()] == [["432.0", "True"], ["432.0", "False"]]


def test_a_kernel_refuses_rows_whose_elements_lie_apart():
    codes = np.zeros((2, 8), np.uint16)
    with pytest.raises(ValueError, match="refused"):
        curve.look_up(codes[:, ::2], codes[0], codes[:, :4])


@posix_only
@pytest.mark.parametrize(
    ("work", "side", "crashes"),
    [(work, side, False) for work in ("decoders", "pipeline") for side in ("before", "after")]
    + [("overrun", "after", True)],
)
def test_no_kernel_touches_memory_outside_its_arrays(work, side, crashes):
    done = subprocess.run(
        [sys.executable, "-m", "tests.guarded", work, side],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert done.returncode < 0 if crashes else done.returncode == 0, done.stderr
