"""Scenes, array impairments, and the cube and planar baselines."""
