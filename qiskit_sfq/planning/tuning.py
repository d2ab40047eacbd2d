"""The tuned numbers of the planner. Most set how much work it does: about a minute for 127 qubits."""

# In Hz. Even a perfect factory gets this margin, as the estimates place a collision no better.
LEAST_SPREAD = 4e6
# One failed gate loses its whole chip. With a weight of 1, plans give up much yield for a little error.
FAILURE_WEIGHT = 5
# The gates and the fabricated chips on which a pattern is judged, and the size of the evolution.
GATES, CHIPS, POPULATION, GENERATIONS = 10, 16, 40, 40
# The evolution can settle in a poor dip, which moves of single qubits cannot mend on a large chip.
QUBITS_FOR_A_RETRY, MAX_RETRIES = 40, 3
# About how many gates are sampled to compare two whole designs.
GATES_TO_COMPARE = 20_000
# For each pass over the qubits: how far one may move, in spreads, and the chips on which that is judged.
PASSES = (40.0, 12), (2.0, 48), (1.0, 64)
# How many standard deviations of a qubit's scatter count.
TAIL = 3
# The clocks on the grid, and about how many gates are sampled for each.
CLOCKS_TRIED, GATES_FOR_A_CLOCK = 21, 800
