"""A cohort's events to arrays, through the cache."""
