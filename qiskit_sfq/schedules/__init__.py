"""Alphabets, schedules, their bitstreams and words, and the memory image.

Start at ``schedule.py``.
"""
