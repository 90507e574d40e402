"""Rotators, beamformers and their routes. Making a driver touches no device."""
