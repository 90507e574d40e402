"""The covariance estimator's tuned constants, and what each trades against what.

`./gr-rulact bench calibration_and_emitters` shows the effect of a change.
"""

# The probability that noise gives a path in one search of the sphere. Less costs weak emitters.
FALSE_ALARM = 1e-4
# The diagonal loadings, in turn, as shares of the largest eigenvalue. A light one shows weak
# emitters. But under it a strong emitter's minimum is hard to find, and errors weigh too much.
LOADINGS = (0.5, 0.03, 1e-3)
# A lighter loading is kept only if it inflates the variance by less than this. More trusts fits
# whose weak paths are errors of the array.
MOST_INFLATION = 2.0
# Above this inflation, echoes are tried and paths are sought anew. Less costs sound scans time.
POOR_INFLATION = 1.2
# While paths are still missing they pass for errors of the array, so the inflation counts this many
# times less. More takes in ghosts that pruning must remove, and less stops too early.
LENIENCE = 10.0
# New emitters tried in each round, and the most paths. More cost time.
CANDIDATES = 3
MOST_PATHS = 12
# The priors' rms: of a direction cosine during the search, of 1 / range in wavelengths, and of an
# echo's factor. Wider priors fit rougher rigs and nearer sources, and take one emitter for another.
POINTING_RMS = 0.02
INVERSE_RANGE_RMS = 0.02
ECHO_RMS = 2.0
# From these the user is told: the unexplained share, and the rms error of a direction cosine.
NOTED_SHARE = 0.02
NOTED_POINTING = 0.04
