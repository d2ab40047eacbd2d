"""The tuned numbers of the diagnosis. Those for moves suit ten chips with planted collisions."""

# A collision also lengthens a gate and adds ZZ, so it is named even if its own part is this much smaller.
COLLISION_WEIGHT = 3
# Beyond this many s, a gate's length is the thing to explain. A collision is to blame for it if the gate
# would take under this share of the time without it.
SLOW, QUICKER = 500e-9, 0.8
# A move aims to cut the error by this factor, and is not worth making for less than the next.
AIM, LEAST_GAIN = 6.0, 1.5
# Differences in an error or a length below this factor are within the estimate's own scatter.
SCATTER = 1.25
# A new plan is advised if the best move mends less than this share of the bad couplers.
LEAST_MENDED = 1 / 3
# In Hz: a move may not bring the two qubits of a tunable coupler closer than this.
CELL_DETUNING = 550e6
# In s: beyond this, a flux gate's length is the thing to explain.
SLOW_CELL = 60e-9
