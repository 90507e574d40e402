"""Figures and the live display."""
