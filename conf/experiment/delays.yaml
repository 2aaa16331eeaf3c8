# @package _global_
# Fiers 2018, figure 6.4: GEVec against the length of its delay line.
defaults:
  - override /model: gevec

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model.delays: 0,1,2,3,5,8,11,16,24,36
