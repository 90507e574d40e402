"""Whether a fit can be trusted, and which fault of the rig explains a scan that it cannot.

`paths` and `emitters` are the entries, one for each estimator. A fit that fails `screening` goes to
`hypothesis_test`, which refits the scan once for each likely fault. `wiring`, `placement`,
`off_center`, `latency`, `leak` and `gains` propose those faults, each as a `hypothesis`.
`fit_quality` words what is left to say of the final fit. `tuning` holds the tuned constants.

`sweeps` is the entry for a sweep, and `sweep_signs` its screening. `sweep_hypotheses` takes the
faults that the narrowband test finds in its `gating`, and `sweep_refits` tries them on all of it.
"""
