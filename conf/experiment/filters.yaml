# @package _global_
# Fiers 2018, figure 5.5: the online filters that labs use.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: bandpass,ego_stengel,dutta,falcon
