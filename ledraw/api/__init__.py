"""The functions that Python callers use. `ledraw` itself exports them."""
