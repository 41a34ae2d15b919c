"""The data that readers make and stages use: a frame, its levels, corrections and measurements."""
