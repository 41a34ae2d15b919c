"""Several frames of one scene go in, and one frame comes out. `merge.py` lists the steps."""

from ledraw.merging.members import Member, Merged
from ledraw.merging.merge import merge_frames

__all__ = ["Member", "Merged", "merge_frames"]
