"""The makers' own formats (CR2, NEF, ARW and the rest), which LibRaw identifies."""
