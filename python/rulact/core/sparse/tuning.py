"""The path estimator's tuned constants, and what each trades against what.

Log likelihoods and evidences are in nats. A share is of the scan's mean power unless it says
otherwise. `./gr-rulact bench sparse_accuracy real_waves sparse_speed` shows the effect of a change.
The widest prior of each parameter block stands with the block, in `blocks`.
"""

# Detection

# The probability that noise alone gives a path, and that a scene gets one path too many. Lower
# values cost weak paths.
FIRST_FALSE_ALARM = 0.004
FALSE_ALARM = 0.02
# A magnitude's noise is this much larger on a peak than on average. Less gives false paths in
# power-only scans, and more loses weak ones.
MAGNITUDE_INFLATION = 1.6
# As shares of the threshold: a candidate that gains less is not refined, and a path that is more
# significant is not tried for pruning. Nearer to 1 is faster, and risks a wrong count of paths.
HOPELESS_PATH = 0.8
SURE_PATH = 1.3
# Paths may use up this share of the data. With more, they begin to explain any data at all.
MOST_DATA_SHARE = 0.6

# Search

# Grid points for each independent beam, about 10 U^2 in all. A peak between them reads 5% low;
# more points cost time.
POINTS_PER_BEAM = 40
LEAST_POINTS = 3000
# For lines too long for that grid: the cones kept of each, and the pairs of lines crossed. More
# find weaker paths in one round, and cost time.
CONES = 48
CROSSED_PAIRS = 6
# Added to the elements' summed power gain. It favours directions that the elements receive well:
# less lets noise pass for a strong path behind a patch, and more misses real ones there.
GAIN_LOADING = 0.1
# The phase between neighbouring foci at a line's ends. A source between two reads 0.4 dB low.
FOCUS_STEP_RAD = 2.0
# How much sharper than a plane wave's the focused beams must be. Less mistakes close paths for a
# near one, and more splits a near source into several.
FOCUS_GAIN = 1.15
# Of the best candidate's gain, what others need to join it in one round. Less is faster, and takes
# in its sidelobes.
BATCH_SHARE = 0.4
# Rounds without gain before the search ends. More find paths that mask each other, and cost time.
LOOK_AHEAD = 5
# In real data. Up to the first, wrong starts are common and the search is repeated. From the
# second on, the strongest of many paths stands out, and one round of look-ahead is enough.
SMALL_SCAN = 300
LARGE_SCAN = 2500
# A residual below this share ends the search of a scan that is not small. More is faster, and
# misses faint paths that mask each other.
LITTLE_LEFT = 0.03

# Refinement

# What a step must promise. Less costs steps, and more leaves a residual that passes for paths.
TOLERANCE = 0.3
# The prior of a path's gain. Tighter biases strong paths; looser lets close ones grow and cancel.
GAIN_VARIANCE = 10.0
# Where phase is unknown: the random starts; the projections from each, after a round and in a fresh
# try; the fresh tries; and the projections' momentum. More escape wrong minima more often, and cost
# time. Too much momentum oscillates.
PHASE_STARTS = 12
FEW_PROJECTIONS = 15
MANY_PROJECTIONS = 40
PHASE_RETRIES = 3
MOMENTUM = 0.85

# Parameter blocks and alternative models

# The evidence with which a block joins; it leaves below half of it. Less lets noise pass for
# errors of the array, and more lets those pass for paths.
BLOCK_EVIDENCE = 6.0
# A prior's width must change by this many nepers to be worth a refit.
PRIOR_CHANGE = 0.15
# The weight of the evidence from wavefronts that bend the wrong way, against having ranges at all.
# Less gives ranges to clusters, and more denies them to a near source among clusters.
CONCAVE_PENALTY = 3.0
# A fit is poor if it leaves this share, or if the orientations' phases, levels or centres vary by
# this rms. Only then are some alternative models tried: lower values cost sound scans time.
POOR_LEFT = 0.2
POOR_RMS = 0.1
# A source is near from this ratio of the array's radius to its range, and its beam narrow from
# these rms nepers over the array. Lower values try the narrow-beam model more often, which is slow.
NEAR_SOURCE = 0.05
NARROW_BEAM = 0.25
# No antenna's beam is as simple as that model, so this share is left unexplained. Less gives false
# paths around a horn, and more hides real ones.
BEAM_TOLERANCE = 0.03

# Noise and unresolved rays

# The probability that plain noise is taken for unresolved rays, and the factor allowed for the
# error of a measured floor. Stricter values notice faint rays, and warn of sound scans.
NOISE_ALARM = 1e-3
FLOOR_MARGIN = 1.2
# Unresolved power from which the user is told, and weak paths get wide error bars.
NOTED_SHARE = 0.02

# Listing

# Model error makes false paths of about this significance; up to here a direction counts as lost.
GHOST_SIGNIFICANCE = 50.0
# A path below this share of the strongest is dropped unless all but three orientations give it
# their part of this support. Higher values drop more ghosts, and some faint rays with them.
FAINT_PATH = 0.01
LEAST_SUPPORT = 16.0
# Below this significance an amplitude is unsure by a quarter, and may be half of a cancelling pair.
UNSURE_AMPLITUDE = 8.0
# Of the elements' mean power gain. Where they have less, a path's power is capped: a higher value
# guards more against false strong paths, and understates more real ones.
POOR_GAIN = 0.3
# The share of a path's signal that its mirror image must give too, for it to be mirrored. Less
# overrules what the centres show, and more leaves the side to noise.
MIRROR_SHARE = 0.97

# Stopping rule

# The probability that noise alone asks for another orientation.
STOPPING_ALARM = 0.01
# No real rig is modelled better than this share, however low its noise. Less never stops.
NEGLIGIBLE_SHARE = 0.003
# Of `MOST_WORK`. The rig waits meanwhile, and a scene that takes more is too rich to stop on.
STOPPING_WORK_SHARE = 0.005

# Limits on time and memory. They change no result that stays within them.

MOST_WORK = 4e11  # data x unknowns^2, summed over all steps: a limit on time that repeats exactly
MOST_ROUNDS = 80
COSTLY_STEP = 1e9  # of that work; past it, paths are pruned in groups only
MOST_JACOBIAN_ENTRIES = 2**24  # for the paths
MOST_BLOCK_ENTRIES = 2**22  # of the Jacobian, for any one block
MOST_BLOCK_UNKNOWNS = 512
MOST_ATOM_ENTRIES = 2**21  # of the candidates tried at once
MOST_LOOKUPS = 2**22  # grid points x orientations; past it, only crossings of cones are searched
MOST_FOCI = 12
MOST_FOCUSED_ELEMENTS = 256
