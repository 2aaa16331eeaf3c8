# @package _global_
# High-voltage spindles: the paper's two detectors beside GEVec and the learned one.
# It runs on simulated spindles, or on data.path. Give model=NAME for one detector.
defaults:
  - override /labels: hvs

data:
  model_rate_hz: 100  # enough for the spikes' first harmonics, and quick to train on
  simulator:
    kind: spindles
    duration_s: 1800

trainer:
  steps: 600  # each window lasts seconds, so a step takes far longer than for ripples

trigger:
  rearm: true  # one trigger for each spindle, however long it lasts

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: hvs_eigen,hvs_wavelet,gevec,filterbank_rnn
