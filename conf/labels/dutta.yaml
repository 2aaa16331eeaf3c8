# Dutta et al. 2018. With labels.channels=[a,b], an event must be on each, and spans them all.
defaults:
  - thesis
  - _self_

name: dutta
band_hz: [150, 250]
filter: hamming  # open: the window is that of their online filter
filter_ms: 8  # 25 taps at 3 kHz
smoothing_ms: 4
combine: all
statistics: mean_sd
high: 3
low: 0
min_high_ms: 15
merge_gap_ms: 0
min_duration_ms: 0
