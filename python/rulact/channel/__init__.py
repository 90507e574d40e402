"""The channel simulator: scenes, array impairments, and the cube and planar baselines.

It has its own array response, written out plainly in `scene` and `array_model`. It must not use
the estimators' (`core.array.response`), so that each is an independent check of the other.
"""
