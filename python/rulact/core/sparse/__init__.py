"""Sparse fusion: fit discrete paths to a scan, then draw them as the cube would show them."""
