"""The tuned numbers of a shared clock's tables. A change may need a new ``SHARED_SEARCH_VERSION``."""

# The most windows, and the widths in ticks of the quick ones. Near half a period, more kicks add no turn.
WINDOWS, WIDE_TICKS, WIDEST = 7, (1.25, 1.5, 1.75, 2, 2.5), 0.45
# Rabi rates in Hz that spare neighbours. A half turn at the slowest takes 53 ns.
GENTLE_RATES = (9.5e6, 12.5e6, 16.5e6)
# For each train, the ramps are dealt into this many heats, and each heat's winner is computed in full.
# A small kick angle has many trains to each band of angle, so there is a cap on all the heats together.
HEATS, MOST_HEATS_IN_ALL = 64, 2**17
# With neighbours there are twice the trains and leakage matters less, so fewer heats and ramps will do.
EFFORT_WITH_NEIGHBOURS = 24, 2**13
# The schedules kept for each window and each band of angle, and how many times as many try the neighbours.
KEPT, BAND, TRIED_ON_NEIGHBOURS = 8, 0.03, 3
# Nearly every block ends with a rotation below this angle, so those get this many times the choice.
SMALL_ANGLE, SMALL_ANGLE_FACTOR = 0.5, 4
# No schedule is quicker than another by enough to be worth this much more leakage.
HOPELESS = 3e-4
# In Hz: the spread of a neighbour that turns at 15 MHz for half of the time.
SPREAD = 7.5e6

# The quick estimate: how far short the long schedule may stop, and the short one's range and usual angle.
SHORTFALL, FINISH, USUAL_FINISH = 0.3, (0.0, 0.45), 0.22
# The mean by which compiled blocks exceeded the two leakages, over some twenty qubits and clocks.
COST_OF_FITTING = 1e-6
