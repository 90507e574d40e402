"""The values that pass between layers: scan, calibration, path and result."""
