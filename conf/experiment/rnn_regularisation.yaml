# @package _global_
# The plain network with dropout, and with and without augmentation.
defaults:
  - override /model: gru

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model.dropout: 0.0,0.1,0.3
      trainer.augment: false,true
