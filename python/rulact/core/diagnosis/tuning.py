"""The diagnosis's tuned constants, and what each trades against what.

Log likelihoods are in nats. A share is of the scan's energy unless it says otherwise.
`./gr-rulact bench fusion_diagnosis` shows the effect of a change.
"""

# Screening. Stricter values catch smaller faults, and send more sound scans to the slow tests.

# The rms of a fitted error of the array from which it may stand in for a fault, and is named: as a
# share, in radians or in wavelengths; and for a tilt.
LARGE_RMS = 0.05
LARGE_TILT_RAD = 0.003
# The share that may be neither noise nor paths.
UNRESOLVED_SHARE = 0.003
# A scan that is not small shows a real room's faint rays, and a fault more plainly. So it is
# allowed this many times those.
LARGE_SCAN_LENIENCY = 4.0
# Paths that use up this share of the data can explain a fault away.
MANY_PATHS = 0.4
# With no noise floor: the share that few paths may leave, and that more paths may.
LEFT_BY_FEW = 0.12
LEFT_BY_MORE = 0.02
# A path below this share of the strongest one's amplitude may be there only to mend it.
SATELLITE = 0.25

# The test. Stricter values leave more faults unnamed, and blame fewer sound rigs.

# For each real unknown: about what the estimator's detection threshold asks of a path's.
UNKNOWN_PENALTY = 3.0
# The gain over the null hypothesis that accepts a fault, and the gap within which two faults tie.
EVIDENCE = 12.0
TIE = 4.0
# Gains per real datum: what any parameter gains on a rich scene, and that of halving the residual.
SLIGHT_GAIN = 0.02
GREAT_GAIN = 0.3
# The share that a fault may leave if its fit still fails screening. Magnitudes are easier to fit.
LEFT_OF_SAMPLES = 0.1
LEFT_OF_POWERS = 0.01

# Plain signs. Stricter values miss the fault, and looser ones void the paths of sound scans.

# The share that is the same in all orientations, if the array does not turn.
STILL_SHARE = 0.95
# How near a dwell must be to the one before, and the share of such that chance does not reach.
REPEATS_OF_SUMS = 0.12, 0.22
REPEATS_OF_POWERS = 0.025, 0.33
# The correlation of neighbouring elements, times sqrt(U). Random phases give about 0.85.
SHAPELESS = 1.25
# Unresolved power over the strongest path's, from which ghosts enter the picture: too rich.
RICH_SHARE = 0.15
# An element's amplitude gain, below which a direction counts as hidden from it.
VISIBLE_GAIN = 0.1

# Effort. Wider or finer searches find more faults, and take longer on every suspect scan.

SHORT_LINE = 10  # elements; up to here beams are too wide to show a fault without a fit
COARSE_PATHS = 12  # the strongest few show a fault of the rig as well as all do
COARSE_ROUNDS = 6
BEHIND = 8.0  # a coarse fit of one path that trails the null hypothesis's by this is given up
CANDIDATES = 3  # peaks of a search that become hypotheses
FULL_FITS = 3
PHASE_GUESSES = 8
QUIET_CHANNEL = 0.15  # of a typical channel's power; such channels are tried as dead together
SPACINGS = 0.1, 1.05  # wavelengths
LARGEST_POINTING_RAD = 0.55
LARGEST_OFFSET = 4.0  # wavelengths
OFFSET_STEP = 0.16
LONGEST_LAG = 12  # dwells
LAG_PRIOR_COUNT = 0.2  # of dwells with each lag; less favours one lag for all, more allows any
MOST_LINES = 12  # orientations used in a search
MOST_FAULTS = 3
MOST_ELEMENTS = 512

# Faults of sweeps. A cell is 1 / the bandwidth.

# A path with under this share of its power beside it, at its own delay, shows a sound rig.
CLEAN_SHARE = 0.02
# The gate reaches this many cells past the line's ends. Wider lets more paths in.
GATE_CELLS = 1.25
# The share of its frequencies that a gated value may lack.
GATE_MISSING = 0.1
# The gain at the gate, for each real datum, that earns a fault a refit of the sweep.
GATE_GAIN = 0.25
# The gain of that refit which accepts the fault: in all, and for each value.
SWEEP_EVIDENCE = 50.0
SWEEP_GAIN = 0.01
# A loss of so many times that refutes a fault which the profile shows.
REFUTING_MARGINS = 3
# Of the residual at one delay, the share that all orientations have alike if it is a leak.
LEAK_SHARE = 0.6
# The least share of the energy that is worth calling a leak.
LEAST_LEAK = 0.003
LEAST_ORIENTATIONS = 4
# Diffuse power runs backwards if, within so many cells of the strongest delay, so many times more
# of it comes before than after.
TAIL_CELLS = 6
TAIL_RATIO = 12.0
# The share of the profile's peak that the paths may leave. Before the fit counts as failed, they
# may also leave so many times the profile two cells away, since diffuse power is smooth.
LEFT_OF_PEAK = 0.3
SHARPNESS = 2.5
# N values at a delay hide paths of under this / N of its power, so a small array may leave more.
HIDDEN_PATH = 16.0
# Delays within this share of the profile's peak show whether the array turns.
STRONG_SHARE = 0.1
# From this rms in radians, the orientations' phases have no lock, rather than a drift.
UNLOCKED_RMS = 0.8
# A further fault must gain this share of what the first did, or it may only patch that correction.
FURTHER_SHARE = 0.1

# Sweeps that are too coarse. Stricter values name more of them, and some sound ones too.

LEAST_FREQUENCIES = 16
# A path with this share of the strongest one's energy is judged by its curvature, which must be off
# by this share and by so many standard deviations.
BENT_PATH = 0.03
BEND_SHARE = 0.4
BEND_SIGMAS = 6.0
# The factor allowed for the error of a stated noise power, and the share of the energy beyond it.
FLOOR_MARGIN = 1.5
WRAPPED_SHARE = 0.02
# One in so many parts of the period must hold under this share of the power. From the last
# share on, in its last part, the user is warned.
QUIET_PART = 5
QUIET_SHARE = 0.01
LATE_SHARE = 0.001
