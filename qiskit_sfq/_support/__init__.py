"""Helpers that know no physics: argument checks, files, text, units, pages, progress and threads.

Start at ``checks.py``, which nearly every public call uses.
"""
