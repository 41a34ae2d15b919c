"""One file for each stage: its kernels, and the class that feeds them."""
