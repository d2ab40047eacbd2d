"""Transmons alone and coupled, kicks, propagators, channels, DRAG and measures of error.

Start at ``transmon.py``, then ``kicks.py`` and ``coupled_basis.py``.
"""
