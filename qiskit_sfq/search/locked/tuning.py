"""The tuned numbers of a locked clock's tables. A change may need a new ``SEARCH_VERSION``."""

# The first limit on leakage. It is a little above a usual table's worst error, so one scan is mostly enough.
FIRST_LIMIT = 3e-5
# Up to this many schedules are all computed, which takes seconds. A larger search is pruned to half that.
MAX_EXHAUSTIVE, PRUNED_SCHEDULES = 2**26, 2**25
