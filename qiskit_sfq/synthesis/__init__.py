"""From a single-qubit unitary to a table's schedules, in ``locked/`` and ``shared/`` for each clock.

Start at ``su2.py``.
"""
