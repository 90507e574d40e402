"""The estimator for independent emitters: covariance matching over the orientations.

`pursuit` is the entry. It grows a `model`, which `listing` turns into paths. `tuning` holds the
tuned constants.
"""
