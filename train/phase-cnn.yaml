# Reproduces models/phase-cnn. With --cohort, it adapts those weights to that cohort instead.
format_version: 1
kind: phase-cnn
seed: 0
# Folders under LSDATA_CORPORA. SPRSound and ICBHI stay out, to serve as outside cohorts.
corpora: [hf_lung, hf_lung_phases, kauh]
mixture:
  recordings: 0.35
  single_phases: 0.3
  simulated: 0.35
held_out_share: 0.1
training:
  epochs: 20
  steps_per_epoch: 160
  batch_size: 16
  learning_rate: 0.006
  weight_decay: 0.05
  patience: 10
