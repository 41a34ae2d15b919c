"""What the kernels stand on. Only `compiler` and `lowering` import numba, and only to compile."""
