# @package _global_
# GEVec's shrinkage, and how many eigenvectors it combines.
defaults:
  - override /model: gevec

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model.shrinkage: 0.0,1e-5,1e-4,1e-3,1e-2,1e-1
      model.eigenvectors: 1,2,4,8
