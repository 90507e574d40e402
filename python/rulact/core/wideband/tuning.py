"""The tuned constants of the fit of a sweep, and what each trades against what.

Log likelihoods are in nats above a path's own level, and a cell is 1 / bandwidth of delay.
`./gr-rulact bench wideband_accuracy wideband_speed` shows the effect of a change. The priors of
the rig's errors stand with them, in `rig`.
"""

# Detection

# The probability that noise gives a scene one path too many. Lower values cost weak paths.
FALSE_ALARM = 0.02
# What each orientation's unknown phase and delay add to the first path's freedom, in complex gains.
CLOCK_GAINS = 2
# A path above this share of the strongest one's energy is kept on trial, if it has this share of
# what is left at its delay. Lower values resolve more rays that share a delay, and cost time.
TRIAL_ENERGY = 0.005
TRIAL_SHARE = 0.18
# From this share of the sweep's energy on, that is enough for a path to stay.
DOMINANT_SHARE = 0.1
# Paths overlap if their values correlate by this much, and may be one if by so much.
OVERLAP = 0.3
SAME_PATH = 0.975
# What a path needs that overlaps a strong one; and the same once another pair is beyond doubt.
# Less splits single rays, and more merges a direct ray with its ground reflection.
NEIGHBOUR_THRESHOLD = 10.0
PAIRED_THRESHOLD = 4.0
RICH_RESIDUAL = 1.08  # over the floor: with a lower mean level, the paths have left only noise
# Of the strongest path's energy: from here on a path is strong, and its neighbours are sought.
STRONG_SHARE = 0.03

# Levels

# The cells over which the level at a delay is averaged, and those on each side in a path's beam.
# More are steadier, and follow a decay less closely.
LEVEL_CELLS = 2
BEAM_CELLS = 7
# The diffuse power at one delay is taken to fill no more beams than this. More finds weaker rays
# with long lines, and lists more of the diffuse power as paths.
DIFFUSE_BEAMS = 90
# Of the whole sweep's energy: rounding and interpolation are this large.
LEAST_LEVEL = 1e-8

# What is listed

# The factor over the floor from which a level counts as diffuse power.
FLOOR_MARGIN = 1.5
# Of the elements' power gain towards the strongest path: with less, a path is poorly heard.
POOR_GAIN = 0.45
# Of all diffuse power: a weaker path counts as part of it.
NEGLIGIBLE_SHARE = 0.005
# A reflection's halo reaches this far from it, and so many cells behind it. A path there needs
# this many times the diffuse energy at its delay, and less with over HALO_ELEMENTS in all. Higher
# values drop false paths, and rays from the floor and the ceiling with them.
HALO_DEG = 35.0
HALO_CELLS = 4
HALO_ENERGY = 3.8
HALO_ELEMENTS = 56
# A source is near from this ratio of half the line to its range. Paths from within so many
# wavelengths of it are then its own.
NEAR_SOURCE = 0.15
SOURCE_SIZE = 2.5

# Search

# Grid points for each independent beam. A peak between them reads 7% low; more cost time.
POINTS_PER_BEAM = 30
LEAST_POINTS = 1000
# The phase between neighbouring foci at the farthest element, and how much sharper than a plane
# wave's a focused beam must be before its curvature is believed.
FOCUS_STEP_RAD = 1.4
FOCUS_GAIN = 1.15
# Added to the elements' power gain, as a share. Less lets noise pass for power from where the
# elements hardly hear, and more misses real power there.
GAIN_LOADING = 0.01
SEARCH_LOADING = 0.1  # the same in the search, summed over the orientations
# As a share of the threshold over the noise alone: a lower peak is not tried.
HOPEFUL = 0.5
# Of the best peak's energy, what others need to join it in one round. Less is faster, and takes in
# its sidelobes.
BATCH_SHARE = 0.03
# Neighbours are probed this many main lobes from so many paths, and tried from this gain on.
NEIGHBOUR_LOBES = 0.8
MOST_HOSTS = 8
NEIGHBOUR_GAIN = 1.0
# Rounds without gain before the search ends. A round that takes less than this share of the diffuse
# power has found only its clumps. Less is slower.
ROUND_SHARE = 0.015
LOOK_AHEAD = 1
# With no shared clock, the lines are added in phase once there are so many paths.
PHASING_PATHS = 3

# Refinement

# The most steps in a round, and what a step must promise for each path.
STEPS = 5
TOLERANCE = 0.1
# The prior of a gain's real part, as a share of the power at its delay. Tighter biases rays that
# cancel; looser lets close paths grow and cancel.
GAIN_VARIANCE = 0.5
# The priors of inverse ranges, in units of 1 / the array's radius: of the curvature, and the least
# of a deviation. That is otherwise this share of the inverse range which the delay gives.
CURVATURE_RMS = 0.3
LEAST_DEVIATION = 0.002
DEVIATION_SHARE = 0.1
# No source is nearer than this share of the array's radius.
NEAREST_RANGE = 0.3

# The rig's errors and its response

# The evidence with which a kind of error joins, in the first so many rounds.
ERROR_EVIDENCE = 15.0
ERROR_ROUNDS = 4
# What each of the rig's unknowns costs when two fits are compared.
UNKNOWN_PENALTY = 2.0
# The response rings for up to so many cells. More takes in longer cables' echoes, and more rays
# from the strongest path's direction. With fewer frequencies than the least, none is fitted.
RESPONSE_CELLS = 24
LEAST_SHAPED_FREQUENCIES = 16
TAP_VARIANCE = 0.1
# Two beams dispute an echo if they differ on it by this many times their variance.
DISPUTE = 8.0
# A response is pursued from the first support on, and alone from the second. One that smears this
# share of a path is pursued unless the support is below the last. Lower values cost time.
LIKELY_SUPPORT = 3.0
SURE_SUPPORT = 50.0
SMEARED_SHARE = 0.05
LEAST_SUPPORT = -25.0
# When the two fits are compared, the support counts so many times, up to this much.
SUPPORT_WEIGHT = 15.0
MOST_CREDIT = 120.0

# Diffuse power

# How far above the floor the profile must be. Less lets noise inflate the delay spread, and more
# cuts off the tail.
DIFFUSE_SIGMAS = 4.5
# The rig's power gain is taken as at least this, so that its nulls do not amplify noise.
LEAST_RESPONSE = 0.1
# Zones of delay, directions, bins of each line's beams, and iterations. More cost time, and begin
# to fit speckle.
DIFFUSE_ZONES = 6
DIFFUSE_POINTS = 800
DIFFUSE_BINS = 24
DECONVOLUTIONS = 40
# The share of the start that is unlike the paths, in direction and in polarisation.
EVEN_START = 0.1
# Added to the elements' power gain, as a share of its mean. Less explains speckle by much power
# from where they hardly hear, and more overlooks real power there.
POWER_PRIOR = 0.25

# Limits on time and memory

MOST_ROUNDS = 40
MOST_PATHS = 100
MOST_FIELD_ENTRIES = 2**21  # nodes x paths x elements
MOST_LOOKUPS = 2**20  # grid points x orientations x delays, in one round
LEAST_DELAYS = 32  # searched in one round, however fine the grid
MOST_FOCI = 40
MOST_KEPT_ENTRIES = 2**24  # of steering tables, from round to round
