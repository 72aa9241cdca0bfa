"""Scores: pure functions that take the reference first."""
