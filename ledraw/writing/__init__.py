"""From strips of RGB to a whole file on disk."""
