# Reproduces models/crackle-net. With --cohort, it adapts those weights to that cohort instead.
format_version: 1
kind: crackle-net
seed: 0
# Folders under LSDATA_CORPORA. SPRSound and ICBHI stay out, to serve as outside cohorts.
corpora: [hf_lung, kauh]
real_share: 0.35
training:
  epochs: 40
  steps_per_epoch: 200
  batch_size: 16
  learning_rate: 0.005
  weight_decay: 0.02
  patience: 40
# The second stage, which measures the widths.
width_clips: 32000
width_training:
  epochs: 16
  steps_per_epoch: 1000
  batch_size: 256
  learning_rate: 0.002
  weight_decay: 0.1
  patience: 16
least_prominence: 4
width_penalty: 6
false_per_s: 0.5
