# @package _global_
# The plain network's width and depth.
defaults:
  - override /model: gru

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model.width: 8,16,32,64
      model.layers: 1,2
