import numpy as np
import pytest

import ledraw


def test_text_and_values_mean_the_same():
    typed = ledraw.Options(
        wb="2, 1,1.5", exposure="+1", depth="8", colorspace="P3", wb_area=None, gamma="2.2"
    )
    assert typed == ledraw.Options(
        wb=np.array([2, 1, 1.5]), exposure=1, depth=8, colorspace="p3", gamma=2.2
    )
    assert ledraw.Options(wb="5500k") == ledraw.Options(wb=5500)


@pytest.mark.parametrize(
    "wrong",
    [
        {"exposure": "nan"},
        {"exposure": True},
        {"exposure": 99},
        {"steepness": -1},
        {"wb": "1,2"},
        {"wb": "0,1,1"},
        {"wb": "100K"},
        {"wb": "daylight", "wb_area": "0,0,4,4"},
        {"wb_area": "1,2,0,4"},
        {"gamma": 0},
        {"depth": 12},
        {"crop": "no"},
        {"white": 5, "black": 10},
    ],
    ids=str,
)
def test_wrong_values_are_named(wrong):
    with pytest.raises(ledraw.UsageError, match=next(iter(wrong)).replace("_", "-")):
        ledraw.Options(**wrong)


def test_a_misspelt_keyword_gets_the_nearest_one():
    with pytest.raises(ledraw.UsageError, match="'colourspace'; did you mean 'colorspace'"):
        ledraw.develop("a.dng", colourspace="p3")
