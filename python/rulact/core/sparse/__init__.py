"""The path estimator: maximum likelihood for discrete paths of one emitter.

`estimate` is the entry. It runs `greedy`, which adds `candidates` from a beamformer `search`,
refines the `model` of the `observation`, and takes up the parameter `blocks` that have `evidence`.
`listing` turns the fit into paths with their `uncertainty`. `tuning` holds the tuned constants.
"""
