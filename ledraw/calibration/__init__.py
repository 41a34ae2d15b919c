"""Dark and flat frames, and hot pixels: the sensor's own faults, taken out before all else."""
