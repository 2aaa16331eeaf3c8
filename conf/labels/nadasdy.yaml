# Nádasdy et al. 1999. Keys marked open are our choice: the paper gives none.
defaults:
  - thesis
  - _self_

name: nadasdy
band_hz: [150, 250]
filter: butterworth  # open
smoothed: power
smoothing_ms: 4  # open
statistics: mean_sd
high: 7
low: 1  # open
merge_gap_ms: 0
min_duration_ms: 0
