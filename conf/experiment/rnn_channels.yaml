# @package _global_
# Both networks on channel subsets.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: gru,filterbank_rnn
      data.channels: ripple,both,cluster,all
