# An RBF support-vector machine on time-frequency and crackle features of each event.
format_version: 1
kind: svm
task: crackle
front_end: raw
seed: 0
features: [log-mel, mfcc, bands, crackles]
svm:
  kernels: [rbf]
  c: [0.3, 1, 3]
  gamma: [0.3, 1]  # in multiples of 1 / features
  inner_folds: 3
  landmarks: null  # a number, such as 1000, approximates the kernel on a large cohort
