"""Torch modules, their weights, and the loop that trains them all."""
