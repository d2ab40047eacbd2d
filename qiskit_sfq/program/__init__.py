"""A lowered circuit as plain operations, and when each happens.

Start at ``operations.py``, then ``timeline.py``.
"""
