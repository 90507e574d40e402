"""Drivers and the acquisition logic, free of GNU Radio."""
