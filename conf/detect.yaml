defaults:
  - data: default
  - common
  - _self_

onnx: ???
out: triggers.csv
overwrite: false
seed: 0

hydra:
  help:
    header: |-
      usage: swrnet detect onnx=model.onnx data.path=RECORDING [out=triggers.csv]
      Runs a model file over a recording, exactly as on the rig.
