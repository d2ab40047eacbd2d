"""The tuned numbers of the synthesizers. Angles are in rad, and counts are for each band of angle."""

# On a locked clock. A change to these changes the bitstreams.
# Off a clock axis by more than this, one schedule is no match for two.
NEAR_AXIS = 0.03
# Level 3 keeps this many schedules, so that some pair's errors cancel. Its filter of first moves allows for
# this share of the second moves, since the few that tilt most would let every first move through.
KEPT_PER_KICK_ANGLE, FILTER_QUANTILE = 24, 0.98

# On a shared clock.
# The width of a band, which is about one kick, and the most waits that are tried on a quick clock.
BAND, MOST_WAITS = 0.03, 12
# A flip may fall this far short of a half turn, since the next block makes up for it.
FLIP_SHORTFALL = 0.08
# The angles by which the schedules of a block usually go beyond its own: up to Z, and exactly.
DETOURS = 0.1, 0.9
# An error that is not worth a second schedule at level 0, nor a wider search at any level.
MARGIN = 2e-5
# The polar map's cell, whose own error is about 3e-7, and how many cells a schedule reaches on each side.
CELL, REACH = 0.0035, 3
# A first schedule that goes further than this past the pole is seldom the cheapest.
OVERSHOOT = 0.05
# The tree search's first limits on a miss and on a tilt. It widens them until it has candidates.
NEAR, ON_EQUATOR = 0.012, 0.008
# Rotations this near a half turn are also stored with the other sign, so that one schedule can make an X.
EITHER_SIGN = 0.1
# The first of three schedules. A small Z rotation is a small triangle, so these are closer at small angles.
OPENINGS = (0.08, 0.16, 0.3, 0.5, 0.8, 1.2, 1.6, 2.1, 2.6, 3.0)
# Level 3 tries more than the others, which gains up to a fifth and takes about five times as long. These are
# the arguments of ``PoleSearch``, those of ``TreeSearch``, and the gain that is not worth searching for.
QUICK = (4, 2, 48, False), (1, 16, 64, OPENINGS), 2e-5
THOROUGH = (32, 12, 96, True), (2, 32, 192, OPENINGS), 1e-5
# Near a whole number of ticks in a period there are few axes. A block that comes out poorly is tried so.
WIDE = 2, 64, 1024, tuple(0.03 + 0.09 * step for step in range(35))
