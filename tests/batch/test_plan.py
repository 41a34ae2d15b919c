import json
import os
import subprocess
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ledraw
from ledraw.batch.job import Job
from ledraw.batch.naming.usual import output_paths
from ledraw.metadata.record import fingerprint
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.source import Source
from tests.support import dng, posix_only


def plan(*inputs, **settings):
    results = ledraw.convert(inputs, dry_run=True, **settings)
    return {
        result.source.as_posix(): result.output and result.output.as_posix() for result in results
    }


def touch(put, *names):
    return [put(b"x", name) for name in names]


def test_a_folder_gives_its_raws_in_any_case_and_nothing_else(put):
    touch(
        put,
        "c/A.DNG",
        "c/b [1] é.Nef",
        "c/._A.DNG",
        "c/A.JPG",
        "c/A.xmp",
        "c/old.tif",
        "c/sub/c.dng",
    )
    assert plan("c") == {"c/A.DNG": "c/A.tif", "c/b [1] é.Nef": "c/b [1] é.tif"}
    assert not Path("c/A.tif").exists()


@posix_only
def test_recursion_mirrors_the_tree_and_survives_link_loops(put):
    touch(put, "c/a.dng", "c/x/y/b.dng", "c/.Trashes/gone.dng", "elsewhere/d.dng")
    for link, target in (
        ("c/x/loop", ".."),
        ("c/alias", "x"),
        ("c/more", "../elsewhere"),
        ("c/self", "self"),
    ):
        os.symlink(target, link)
    expected = {
        "c/a.dng": "out/a.tif",
        "c/x/y/b.dng": "out/x/y/b.tif",
        "c/more/d.dng": "out/more/d.tif",
    }
    assert plan("c", recursive=True, output="out") == expected


def test_wildcards_that_the_shell_left(put):
    touch(put, "[c]/a.dng", "[c]/B.DNG", "[c]/a.jpg", "x[1].dng", "x1.dng")
    assert set(plan("[c]/*.dng")) == set(plan("[c]/*")) == {"[c]/a.dng", "[c]/B.DNG"}
    assert set(plan("x[1].dng")) == {"x[1].dng"}
    assert plan("*.nef", "x1.dng") == {"*.nef": None, "x1.dng": "x1.tif"}


@posix_only
def test_a_file_named_twice_converts_once(put):
    touch(put, "c/a.dng")
    os.symlink("c/a.dng", "link.dng")
    assert plan("c/a.dng", "c", "./c/../c/a.dng", "link.dng", Path("c/a.dng").absolute()) == {
        "c/a.dng": "c/a.tif"
    }


def test_nothing_to_convert_says_where_it_looked(put):
    touch(put, "c/sub/a.dng")
    with pytest.raises(ledraw.UsageError, match="-r") as caught:
        plan("c")
    assert os.path.abspath("c") in str(caught.value)


@pytest.mark.parametrize(
    "expected",
    [
        {"a.CR2": "a_CR2.tif", "a.NEF": "a_NEF.tif", "b.NEF": "b.tif"},
        {"one/DCIM/100/I.CR2": "I_one.tif", "two/DCIM/100/I.CR2": "I_two.tif"},
        {"a.CR2": "a_CR2_2.tif", "a.NEF": "a_NEF.tif", "a_CR2.dng": "a_CR2.tif"},
        {"A.dng": "A.tif", "a.dng": "a_2.tif"},
        {"e\u0301.dng": "e\u0301.tif", "\u00e9.dng": "\u00e9_2.tif"},
    ],
)
def test_inputs_that_would_share_a_name(put, expected):
    inputs = [Job((name,), ledraw.Options()) for name in expected]
    assert [Path(path).name for path in output_paths(inputs, "out", [])] == list(expected.values())


_names = st.tuples(
    *map(
        st.sampled_from,
        (["", "x/", "y/", "x/y/"], ["a", "A", "a_2", "a_x", "a_dng"], [".dng", ".DNG", ".nef"]),
    )
).map("".join)


@given(st.lists(_names, min_size=1, unique=True), st.randoms())
def test_names_are_distinct_and_independent_of_order(put, names, random):
    def named(sources):
        return dict(
            zip(
                sources,
                output_paths([Job((name,), ledraw.Options()) for name in sources], "out", []),
                strict=True,
            )
        )

    outputs = named(names)
    assert len({path.lower() for path in outputs.values()}) == len(names)
    assert named(random.sample(names, len(names))) == outputs


def test_an_input_is_never_overwritten(put):
    content = dng()
    inputs = [put(content, "a.tif"), put(content, "b.dng"), put(content, "b.tif")]
    results = ledraw.convert(inputs, overwrite=True, jobs=1)
    assert [result.output.name for result in results] == ["a_tif.tif", "b_dng.tif", "b_tif.tif"]
    assert all(result.status == "converted" for result in results)
    assert all(path.read_bytes() == content for path in inputs)


def test_a_rerun_skips_and_says_what_differs(put):
    def rerun(**options):
        (result,) = ledraw.convert("a.dng", **options)
        assert result.status == "skipped"
        return "".join(result.warnings)

    put(dng())
    ledraw.convert("a.dng", wb=(2, 1, 1.5))
    written = Path("a.tif").read_bytes()
    assert rerun(wb="2,1,1.5") == ""
    assert "other settings (wb, exposure)" in rerun(exposure=1)
    assert Path("a.tif").read_bytes() == written
    put(written[:-9], "a.tif")
    assert "did not make" in rerun()
    assert ledraw.convert("a.dng", overwrite=True)[0].status == "converted"


def test_a_record_survives_editing_with_exiftool(put, program):
    ledraw.convert(put(dng(), "<a> & 'b'.dng" if os.name == "posix" else "a & b.dng"))
    (output,) = Path().glob("*.tif")
    subprocess.run(
        [program("exiftool"), "-q", "-overwrite_original", "-XMP:Rating=5", output], check=True
    )
    assert ledraw.convert(".")[0].warnings == ()


@pytest.mark.parametrize(("version", "warning"), [(1, ""), (2, "later ledraw")])
def test_stored_records_keep_opening(put, version, warning):
    """Written as docs/formats.md describes, by a release that had fewer options."""
    put(b"source")
    assert fingerprint(Source(b"source")) == "d751fc6a3b949bb2"
    stored = {"fingerprint": "d751fc6a3b949bb2", "settings": {"exposure": 1.0}, "source": "a.dng"}
    record = json.dumps(stored | {"version": version})
    put(dng(XMP=Field(Kind.BYTE, f"<ledraw:Record>{record}</ledraw:Record>".encode())), "a.tif")
    (result,) = ledraw.convert("a.dng", exposure=1)
    assert bool(result.warnings) == bool(warning) and warning in "".join(result.warnings)


def test_wildcards_that_go_into_subfolders(put):
    touch(put, "c/a.DNG", "c/x/b.dng", "c/x/y/c.DNG", "c/x/d.nef", "c/$RECYCLE.BIN/e.DNG")
    found = {"c/a.DNG", "c/x/b.dng", "c/x/y/c.DNG"}
    assert (
        set(plan("**/*.DNG"))
        == set(plan("c/**/*.DNG"))
        == set(plan("*.DNG", recursive=True))
        == found
    )
    assert set(plan("c/*/*.DNG")) == {"c/x/b.dng"}
    assert (
        set(plan("**/y"))
        == set(plan("**/x/**/y/**/*.dng"))
        == set(plan("c/**/y/*"))
        == {"c/x/y/c.DNG"}
    )
    assert plan("c/*.DNG", recursive=True, output="o")["c/x/y/c.DNG"] == "o/x/y/c.tif"


def test_a_drives_own_folders_are_passed_over_unless_named(put):
    touch(
        put,
        "d/DCIM/a.dng",
        "d/$Recycle.Bin/S-1/b.dng",
        "d/System Volume Information/c.dng",
        "d/@eaDir/d.dng",
    )
    assert set(plan("d", recursive=True)) == {"d/DCIM/a.dng"}
    assert set(plan("d/$Recycle.Bin", recursive=True)) == {"d/$Recycle.Bin/S-1/b.dng"}


def test_files_on_a_share_that_repeats_its_numbers_all_count(put, monkeypatch):
    touch(put, "c/a.dng", "c/b.dng", "c/x/c.dng", "c/y/c.dng")
    real = os.stat

    def repeating(*arguments, **settings):
        mode, _, *rest = real(*arguments, **settings)
        return os.stat_result((mode, 7, *rest), {"st_mtime_ns": 1})

    monkeypatch.setattr(os, "stat", repeating)
    assert len(plan("c", "c/../c/a.dng", recursive=True)) == 4
