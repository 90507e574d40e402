"""The values that pass between layers: scan, calibration, path, result and rig commands."""
