# @package _global_
# Fiers 2018, figures 6.5 and 6.6: GEVec on channel subsets, with few and many delays.
defaults:
  - override /model: gevec

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data.channels: all,sharp_wave,ripple,both,sharp_wave_cluster,cluster
      model.delays: 0,1,3,11,20
