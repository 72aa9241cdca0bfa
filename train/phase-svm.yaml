# Inspiration against expiration, for phases whose start and end are known.
# For Yi's own features, set `features` to [yi-phase] or [yi-pair].
format_version: 1
kind: svm
citation: "Yi 2004, chapter 4, with features of our own"
task: phase
front_end: raw
seed: 0
features: [phase-shape, phase-texture]
svm:
  kernels: [linear, poly, rbf]
  c: [0.3, 1, 3]
  gamma: [0.3, 1]  # in multiples of 1 / features
  inner_folds: 3
