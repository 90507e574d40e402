"""Calibration by turning: gains, coupling and offset, from one source in many orientations."""
