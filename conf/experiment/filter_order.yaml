# @package _global_
# Butterworth and Chebyshev II band-pass filters of rising order.
defaults:
  - override /model: bandpass

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model.design: butterworth,chebyshev2
      model.order: 1,2,3,4,6,8
