# High-voltage spindles. Vigneron et al. 2015 give the band and the durations; the rest is ours.
defaults:
  - thesis
  - _self_

name: hvs
channels: all
band_hz: [5, 13]
filter: butterworth
filter_order: 2
smoothing_ms: 40
high: 2.5
low: 2
min_high_ms: 500
merge_gap_ms: 250
min_duration_ms: 800
