"""The order of the pipeline. A stage that has nothing to do is left out."""

from ledraw.pipeline.chain import Stage
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.balance import Balance
from ledraw.pipeline.stages.blown import MarkBlown
from ledraw.pipeline.stages.colour import Colour
from ledraw.pipeline.stages.deblur import Deblur
from ledraw.pipeline.stages.demosaic import Demosaic
from ledraw.pipeline.stages.denoise import Denoise
from ledraw.pipeline.stages.edits import LateEdits
from ledraw.pipeline.stages.false_colour import SmoothFalseColour
from ledraw.pipeline.stages.fringes import DemosaicWithoutFringes
from ledraw.pipeline.stages.gain_table import GainTable
from ledraw.pipeline.stages.greens import EvenGreens
from ledraw.pipeline.stages.highlights import Highlights
from ledraw.pipeline.stages.level import Level
from ledraw.pipeline.stages.lut import LookUp
from ledraw.pipeline.stages.mirror import Mirror
from ledraw.pipeline.stages.polynomial import Polynomials
from ledraw.pipeline.stages.profile import Profile
from ledraw.pipeline.stages.rebuild import Rebuild
from ledraw.pipeline.stages.refine import Refine
from ledraw.pipeline.stages.resample import Resample
from ledraw.pipeline.stages.restore import Restore
from ledraw.pipeline.stages.shading import Shading
from ledraw.pipeline.stages.sharpen import MirrorPicture, Sharpen
from ledraw.pipeline.stages.shoulder import Shoulder
from ledraw.pipeline.stages.tone import Tone
from ledraw.pipeline.stages.warp import Warp

SENSOR = (Level, Polynomials, Balance, Shading)
"""From counts to balanced light, with nothing interpolated or cut off."""

PICTURE = (
    *SENSOR,
    Mirror,
    EvenGreens,
    Highlights,
    Rebuild,
    Demosaic,
    DemosaicWithoutFringes,
    Refine,
    Denoise,
    SmoothFalseColour,
    Restore,
    Deblur,
    MarkBlown,
    LateEdits,
    GainTable,
    Resample,
    Warp,
    Colour,
    Shoulder,
    Profile,
    Tone,
    LookUp,
    MirrorPicture,
    Sharpen,
)
"""On to linear light in the output space, which `output` encodes and turns upright."""


def stages_for(recipe: Recipe, order: tuple[type[Stage], ...] = PICTURE) -> list[Stage]:
    return [stage(recipe) for stage in order if stage.wanted(recipe)]
