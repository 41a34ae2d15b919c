"""What travels with a picture: read from the RAW file and its sidecar, and made fit to write."""
