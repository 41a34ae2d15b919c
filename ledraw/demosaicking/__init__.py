"""Arrays in, arrays out: nothing here knows of files, cameras or options."""

METHODS = ("led", "ha", "refined")
PATTERNS = ("GRBG", "RGGB", "BGGR", "GBRG")
"""Bayer's."""
PATTERN_NAMES = (*PATTERNS, "X-Trans", "Quad-Bayer")
