"""Recordings of dwells, in SigMF."""
