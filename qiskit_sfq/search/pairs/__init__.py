"""The search for a coupler's cross-resonance gate. Start at ``request.py``, then ``search.py``."""
