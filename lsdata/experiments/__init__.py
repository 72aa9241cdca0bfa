"""Recipes, the cache, training, comparing, benchmarks, statistics and tracking."""
