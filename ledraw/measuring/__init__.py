"""What is measured on a frame before any stage runs. It works on sparse samples, in NumPy."""
