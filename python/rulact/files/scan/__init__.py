"""Scan files: arrays in .npz and .mat, and tables of measurements."""
