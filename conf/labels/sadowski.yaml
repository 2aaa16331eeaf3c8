# Sadowski et al. 2016. Keys marked open are our choice: the paper gives none.
defaults:
  - thesis
  - _self_

name: sadowski
band_hz: [120, 250]
filter: butterworth  # open
smoothed: power
smoothing_ms: 4  # open
statistics: mean_sd
statistics_of: power
high: 5
low: 2  # the paper's start; the end is open
merge_gap_ms: 0
min_duration_ms: 0
