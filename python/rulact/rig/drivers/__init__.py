"""Drivers for positioners and beamformers. Making one touches no device."""
