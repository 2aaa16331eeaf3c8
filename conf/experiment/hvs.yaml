# @package _global_
# High-voltage spindles: the paper's two detectors beside GEVec and the learned one.
# It runs on simulated spindles, or on data.path. Give model=NAME for one detector.
defaults:
  - override /labels: hvs

data:
  model_rate_hz: 250
  simulator:
    kind: spindles
    duration_s: 1800

trigger:
  rearm: true  # one trigger for each spindle, however long it lasts

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: hvs_eigen,hvs_wavelet,gevec,filterbank_rnn
