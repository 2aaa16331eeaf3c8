# The baseline in Vigneron et al. 2015: Morlet wavelet energy, made causal.
name: hvs_wavelet
kind: wavelet
default_channels: all
band_hz: [5, 13]
n_scales: 5
cycles: 6  # the wavelet's omega 0; fewer is quicker and less selective
smoothing_ms: 0
tune:
  cycles: [6, 4, 2]
  smoothing_ms: [0, 200, 500]
