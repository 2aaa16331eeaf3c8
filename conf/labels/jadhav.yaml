# Jadhav et al. 2012. Keys marked open are our choice: the paper gives none.
defaults:
  - thesis
  - _self_

name: jadhav
channels: all
band_hz: [150, 250]
filter: butterworth  # open
smoothing_ms: 4
combine: any
statistics: mean_sd
high: 3
low: 3  # an event is the time above the threshold; 0 extends it to the mean
min_high_ms: 15
merge_gap_ms: 0
min_duration_ms: 0
