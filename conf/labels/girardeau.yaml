# Girardeau et al. 2009. Keys marked open are our choice: the paper gives none.
defaults:
  - thesis
  - _self_

name: girardeau
band_hz: [100, 200]
filter: butterworth  # open
smoothed: power
smoothing_ms: 4  # open
statistics: mean_sd
statistics_of: power
high: 5
low: 2  # open
merge_gap_ms: 0
min_duration_ms: 0
max_duration_ms: 100
