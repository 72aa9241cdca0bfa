"""The statistics of a cohort."""
