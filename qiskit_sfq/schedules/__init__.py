"""Alphabets, schedules, their bitstreams and their encoding."""
