"""Give each job its output name, and find the outputs that earlier runs left."""
