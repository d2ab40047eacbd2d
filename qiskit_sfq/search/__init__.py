"""Finding schedules. Start at ``table_request.py`` for a qubit, and ``pairs/request.py`` for a coupler.

``locked/`` and ``shared/`` fill a qubit's table on each kind of clock, ``pairs/`` finds two-qubit gates, and
``alphabets/`` chooses the ramps. Results are kept by ``cache.py``.
"""
