# Small CNNs on each event's spectrogram. A front end's two parts are channels.
format_version: 1
kind: cnn
task: crackle
front_end: raw
seed: 0
members: 3  # networks that are averaged
width: 16
training:
  epochs: 8
  steps_per_epoch: 40  # at most; an epoch of a small cohort is one pass over it
  batch_size: 32
  learning_rate: 0.004
  weight_decay: 0.05
  patience: 8
  optimiser: muon  # reaches adamw's score in far fewer steps
