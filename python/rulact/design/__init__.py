"""Orientation design and route planning."""
