"""Lens corrections from the makers' files and from Lensfun, and the choice among them."""
