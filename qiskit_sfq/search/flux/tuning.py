"""The tuned numbers of the search for a staircase. A change may need a new ``SEARCH_VERSION``."""

# With holds of five bits, this many steps make a word of 317 bits. More steps make fewer pairs.
STEPS = 62
# In s, the longest hold of a ramp of so many steps. Only the few stairs below the top would like more.
LONGEST_HOLD = 0.8e-9
# In s. No gate is longer, and a cell that would need more gets none.
MAX_DURATION = 100e-9
# A cell whose best gate has more error than this is searched again, with ramps so many times slower.
POOR_ERROR, SLOWER = 4e-4, 4

# In Hz. The coupler may go this far below the upper qubit, which is past the best top of any cell tried.
OVERSHOOT = 450e6
# Each top is where a usual draft spends this share of its time on it. Lower tops are slow, and higher leak.
TOP_SHARES = (0.46, 0.37, 0.28)
# In s, a draft's hold is the first of these, plus the root of the second times what its stair needs.
# Holds of a few ticks leave the steps room to move. Drafts scatter about the usual one by these factors,
# as a whole and hold by hold, because least squares stops in the nearest of many valleys.
LEAST_HOLD, GENTLENESS = 50e-12, 3e-9
PACE_SCATTER, HOLD_SCATTER = 0.3, 0.3
# For each second, in choosing what to work on. It lies between no decay and that of today's best qubits.
PRICE = 3000.0

# So many drafts for each top get a short fit. The best get a long one, and the best of those whole ticks.
DRAFTS, REFITTED, POLISHED = 18, 16, 9
SHORT_FIT, LONG_FIT, POLISH_ROUNDS = 6, 25, 8
# The first damping of a fit, how often it may rise in one round, and an error not worth lowering.
DAMPING, FIT_TRIES, FIT_ERROR = 1e-3, 5, 2e-6
# In ticks. Pairs turn once in about four, so these reach every phase.
DELAYS = (-3, -2, -1, 1, 2, 3)
# The beam's width, and the most steps that it moves at once. Beyond that their effects no longer add.
BEAM, DEPTH = 32, 8

# The states that a fit keeps have at most this many excitations, and those of a polish this many.
FIT_EXCITATIONS, POLISH_EXCITATIONS = 2, 4
# Beside a spectator this many rank the gates well, at a tenth of the cost of six.
SPECTATOR_EXCITATIONS = 4

# A staircase with more error than this is no gate. It is the limit for cross-resonance too.
MAX_ERROR = 1e-2
# A message blames a poor gate on what lies outside these: in Hz between the qubits, J to the coupler, steps.
LEAST_DETUNING, MOST_DETUNING, LEAST_STRENGTH, LEAST_STEPS = 400e6, 1e9, 60e6, 24
