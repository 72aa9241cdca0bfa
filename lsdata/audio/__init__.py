"""Reading, writing, resampling and filtering sound."""
