# What `lsdata cluster` runs. The thesis's method is `features: murphy` (or another of its sets) with
# `mixture: yeginer`.
format_version: 1
kind: crackle-types
citation: Yeğiner (2008), chapter 4
seed: 0
detector: lung-net
labelled_only: false
features: widths
vesicular_filter: scanned
mixture: log-floor
clusters: null
max_clusters: 6
max_crackles: 10000
resamples: 20
