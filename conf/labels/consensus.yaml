# Ripple power summed over tetrodes, as in the Frank lab's practice. Suits small, awake ripples.
defaults:
  - thesis
  - _self_

name: consensus
channels: all
band_hz: [150, 250]
filter: butterworth
smoothed: power
smoothing_ms: 4
statistics: mean_sd
high: 3
low: 0
min_high_ms: 15
merge_gap_ms: 0
min_duration_ms: 0
