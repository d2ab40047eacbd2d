"""The fitted numbers of the estimates. They suit what the searches find on Sherbrooke and on short chains."""

# The drives that are tried, as shares of the strongest, and the place of the search's gentle one.
DRIVES, GENTLE = (1.0, 0.8, 0.63, 0.5, 0.33, 0.18), 3
# In s: the time that ramps add to a gate, and about how long one takes to sweep a level past another.
RAMP_TIME, SWEEP_TIME = 15e-9, 10e-9
# In Hz: the gaps beyond which the ramps spare a spectator, and the control itself.
SPECTATOR_BAND, OWN_BAND = 25e6, 12e6
# The share of a spectator's transition, and of the strongest alias, that the search cannot avoid.
UNAVOIDED, ALIAS_LEFT = 0.5, 0.003
# The same for the control's own. One within the qubit levels is mostly a rotation, which the blocks undo.
LEAKING, WITHIN_QUBIT = 0.1, 2e-4
# The errors that kicks of this angle leave in a two-qubit gate, and in a lone qubit's block.
USUAL_KICK, GATE_FLOOR, BLOCK_FLOOR = 0.03, 4e-5, 5e-6
# The search may find no gate beyond these shares of its limits on error and on length.
DOUBTFUL_ERROR, DOUBTFUL_LENGTH = 1 / 3, 0.8
# In s: the lengths of block that the compiler chooses among, and the time from one block to the next.
BLOCK_DURATIONS, LAYER_TIME = (33e-9, 23e-9, 17e-9, 13e-9), 250e-9
# How strongly a block drives each of ``collisions.SWAPS``.
SWAP_WEIGHTS = (0.5, 0.35, 0.15)
# A flux gate's ramp takes this many times the least that is adiabatic, and the search leaves this error.
# They suit nine cells with qubits 150 to 870 MHz apart and strengths of 45 to 150 MHz.
FLUX_SLOWNESS, FLUX_FLOOR = 2.5, 5e-5
# In s: the search may find no flux gate where the estimate is longer than this.
DOUBTFUL_FLUX_GATE = 150e-9
