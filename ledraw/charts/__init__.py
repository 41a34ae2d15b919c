"""`ledraw calibrate`: from a photograph of a ColorChecker to a camera profile."""
