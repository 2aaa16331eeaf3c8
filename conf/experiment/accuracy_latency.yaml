# @package _global_
# The default model from precise to early, at two widths.
defaults:
  - override /model: filterbank_rnn

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      trainer.earliness: 0.0,0.25,0.5,0.75,1.0
      model.width: 16,32
