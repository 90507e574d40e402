"""Paths of independent emitters, from each orientation's covariance."""

from rulact.core.emitters.fusion import fuse, refusal

__all__ = ["fuse", "refusal"]
