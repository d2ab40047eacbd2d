"""The tuned numbers of the search for a cross-resonance gate. A change may need a new ``SEARCH_VERSION``."""

# In a layer, two gates share the ZZ between them. And about half the spectators are not in use, and so stay
# in 0, where their ZZ is a known rotation.
ZZ_WEIGHT = 1 / 4
# In s. Beyond the usual length a gate holds up its layer, and the price of that rises over the scale.
USUAL_DURATION, WAIT_SCALE = 200e-9, 400e-9
# A gate that takes this long is likely to be the slowest of its layer, which costs as much as this error.
SLOWEST_DURATIONS, SLOWEST_COST = (500e-9, 600e-9), 5e-3

# In s, the least limit on length. A strongly coupled pair needs a gentler drive, and has the time for it.
LEAST_LIMIT = 120e-9
# In Hz. A drive that is gentler than this, and than half the strongest, seldom gains what its time costs.
GENTLE_RABI = 31e6
# The estimate of a length can be a few percent short.
LENGTH_MARGIN = 1.08
# So it is corrected by playing a schedule that is shorter by this share, and one that is longer.
BRACKET = 0.12
# The ramp bits can make up for these parts of a schedule's length and of a cell, and for this part of a tick.
LENGTH_SLACK, CELL_SLACK, TICK_SLACK = 0.003, 0.6, 0.2

# The survey gives each window one short and one long ramp, taking these cells in turn.
SURVEY_CELLS = ((3, 2, 4, 3, 2, 1), (5, 8, 6, 11, 16))
# Each round tries more lengths of so many shapes at each price, up to a number. More rounds gain under 1%.
ROUNDS, SHAPES, LENGTHS_OF_A_SHAPE = 5, 8, 12
# A narrow beam ranks the drafts well enough. So many of the best then get a wider one, and the widest.
BEAMS, DEEPENED, POLISHED = (24, 64, 256), 24, 6
# In Hz. The target's spectator needs its level 2, which is slow, only if its 0-1 or its 1-2 transition is
# this near the control's frequency. The second allows for how far the drive moves that frequency.
EXCHANGE_REACH = (8e6, 40e6)

# A transition this near, in Hz, or within a few J, is held to be the cause of a poor gate.
NEAR = 30e6
