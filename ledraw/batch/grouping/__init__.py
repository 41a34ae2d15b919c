"""Group the inputs: into jobs, into sets to merge, and into time-lapses."""
