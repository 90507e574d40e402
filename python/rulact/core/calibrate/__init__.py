"""Estimating an array's errors from a known source, and taking them out of a scan."""
