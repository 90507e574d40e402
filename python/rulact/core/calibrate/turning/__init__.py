"""Calibration by turning: gains, coupling and offset, from one source in many orientations.

`estimate` is the entry. It fits the `model`, from the starts that `offset_search` finds.
"""
