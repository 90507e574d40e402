"""The mathematics: geometry, scans, codebooks, fusion and paths. NumPy and SciPy only."""
