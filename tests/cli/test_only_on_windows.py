"""These need Windows or Wine. conftest.py leaves them out elsewhere."""

import os
import subprocess
import threading

import ledraw
from tests.support import command, dng


def test_an_output_that_is_open_is_waited_for_and_then_named(put):
    ledraw.convert(put(dng()))
    with open("a.tif", "rb") as viewer:
        error = ledraw.convert("a.dng", overwrite=True)[0].error
        assert "a.tif (another program has it open)" in error
        threading.Timer(0.3, viewer.close).start()
        assert ledraw.convert("a.dng", overwrite=True)[0].status == "converted"
    assert sorted(os.listdir()) == ["a.dng", "a.tif"]


def test_a_folder_as_powershell_completes_it(put):
    put(dng(), "My Photos/a.dng")
    line = subprocess.list2cmdline(command("convert")) + ' ".\\My Photos\\" -o out'
    assert subprocess.run(line, capture_output=True).returncode == 0
    assert os.listdir("out") == ["a.tif"]
