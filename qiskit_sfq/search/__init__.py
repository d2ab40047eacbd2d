"""Finding schedules; the lookup table and its file."""
