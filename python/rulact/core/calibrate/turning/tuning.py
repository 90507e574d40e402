"""The tuned constants of calibration by turning, and what each trades against what.

`./gr-rulact bench calibration_and_emitters` shows the effect of a change.
"""

# The error of an offset that was stated, in wavelengths. Wider lets an alias replace it.
TAPE_ERROR = 0.3
# Radians by which an orientation's phase may be off, as a cable flexes. Wider finds an offset on
# rougher rigs, and tells it less well from its aliases.
LOOSE_PHASE = 0.1
# Not tuned: a Gaussian of this width is as dense at its middle as a phase that may be anything.
FREE_PHASE = 2.5
# The widths of prior that are tried for each block of `model`, in turn; 0 leaves the block out.
# A wider one fits a worse array, and can take an echo in the room for a fault of it.
WIDTHS = {
    "pairs": (0, 0.01, 0.04, 0.15),
    "size": (0, 0.03, 1.0),
    "phase": (0, 0.03, LOOSE_PHASE),
    "crosstalk": (0, 0.25),
    "impedances": (0, 0.25),
    "direction": (0, 0.05),
    "offset": (0, TAPE_ERROR, 4.0),
    "inverse_range": (0, 0.05),
}
# The log evidence with which a block is kept, and by which an offset must beat its aliases. Less
# risks a wrong calibration, and more leaves real errors uncorrected.
BLOCK_EVIDENCE = 3.0
OFFSET_EVIDENCE = 4.0
# An offset counts as measured along a direction if it is known to this many wavelengths.
MEASURED = 0.1
# From this angle between the source as stated and as fitted, the user is told.
NOTED_DEG = 3.0

# The offset's search: how far it reaches in wavelengths, first and then; its step, in rms cycles
# over the orientations; and the offsets polished and fitted. More of each costs time, and a longer
# reach also brings more aliases.
REACHES = (4.0, 12.0)
STEP_CYCLES = 0.13
POLISHED = 1000
CANDIDATES = 6

# Limits on time and memory
MOST_LAGS = 8
MOST_PAIRS = 300
MOST_WORK = 2**22  # samples x unknowns
