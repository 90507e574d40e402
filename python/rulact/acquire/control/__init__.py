"""Runs a sweep: which command comes next, and which samples belong to which dwell."""
