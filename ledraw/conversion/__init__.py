"""One file from start to finish, and what `ledraw info` tells about it."""
