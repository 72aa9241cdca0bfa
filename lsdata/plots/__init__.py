"""Figures from arrays and tables. Each function draws on a matplotlib axis and returns it."""
