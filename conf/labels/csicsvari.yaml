# Csicsvari et al. 2000. Keys marked open are our choice: the paper gives none.
defaults:
  - thesis
  - _self_

name: csicsvari
band_hz: [80, 250]
filter: butterworth  # open
smoothed: power
smoothing_ms: 4  # open
combine: any  # open: the paper labels each electrode
statistics: mean_sd
high: 1
low: 0.5
merge_gap_ms: 0
min_duration_ms: 0
max_theta_ratio: 6  # open
