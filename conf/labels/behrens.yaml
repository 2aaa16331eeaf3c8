# Behrens et al. 2005, in slices. Keys marked open are our choice: the paper gives none.
defaults:
  - thesis
  - _self_

name: behrens
band_hz: [40, 400]
filter: butterworth  # open
smoothing_ms: 0
statistics: noise_sd
high: 5  # the paper uses 4 to 6
low: 3  # open
merge_gap_ms: 10  # open
min_duration_ms: 10  # open
sharp_wave_band_hz: [1, 20]  # the paper's 20 Hz low-pass, if sharp_wave_channel is set
