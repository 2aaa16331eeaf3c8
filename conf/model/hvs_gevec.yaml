# GEVec on the time scale of high-voltage spindles, for data.model_rate_hz=250.
name: hvs_gevec
kind: gevec
default_channels: all
delays: 12
stride: 3
shrinkage: null  # picked on validation data
eigenvectors: 4
bands_hz: []
smoothing_ms: 100
highpass_hz: 2
parent_weight: 0.3
tune:
  shrinkage: [1.0e-3, 1.0e-2, 0.1]
  smoothing_ms: [100, 300]
