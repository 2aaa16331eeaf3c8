defaults:
  - data: default
  - common
  - _self_

out: null  # an overview picture: a .png, .svg or .pdf file
overwrite: false
seed: 0

hydra:
  help:
    header: |-
      usage: swrnet info data.path=RECORDING [out=overview.png]
      Describes and checks a recording, and suggests how to train on it.
