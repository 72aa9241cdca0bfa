# Learns the stretches labelled "artifact" in --cohort. Everything unmarked counts as clean.
format_version: 1
kind: artifact-lda
citation: Ntoas (2015), chapter 4
# log-ratiogram takes the logarithm of each ratio, which the thesis does not.
features: ratiogram
components: 25
median_s: 0.9
