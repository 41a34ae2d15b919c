"""Camera profiles and LUTs: the files of `--profile` and `--lut`."""
