"""The sizes by which a method is chosen. docs/simulation.md states the rules that use them.

*Work* is a count of multiplications, which ``costs.py`` makes. One core does a few times 10⁹ in a second.
"""

# A state this large fills a processor's cache. Unless more is asked for, a larger one keeps fewer levels.
MAX_ALL_LEVELS_SIZE = 120_000
# Six qubits of three levels. With more, a thousand trajectories take less work than a density matrix.
MAX_DENSITY_SIZE = 3**12
# With more qubits than these, the levels above 1 would take about a million amplitudes.
MAX_LEAKY_QUBITS = 15
MAX_LEAKY_COUPLED_QUBITS = 12
# The exact way keeps all levels of a pair, and of more qubits up to the size of four default transmons.
MAX_UNCUT_EXACT_SIZE = 7**4
# With more qubits joined by couplers, even four levels of each make the Hamiltonian slow to diagonalise.
MAX_JOINED = 6
# Each unused neighbour triples the state, so none is added to this many qubits.
MAX_QUBITS_WITH_NEIGHBOURS = 10

# Nobody waits for this much work, so it is spent on any gain in accuracy.
QUICK_WORK = 1e9
# This much is spent to hold a large error. A method that needs more gives way to a cheaper one.
AFFORDABLE_WORK = 1e10
# This takes about half an hour, so a run that needs more warns before it starts.
LONG_WORK = 4e12

# An error below the first is small beside that of one gate. The second is that of a two-qubit gate.
SLIGHT_ERROR = 5e-6
LARGE_ERROR = 5e-4
