defaults:
  - trigger: rig
  - common
  - _self_

run: ???
format: onnx  # or c
out: null  # a file, or for format=c a folder; by default a free name in the run folder
overwrite: false
input_rate_hz: null  # add the resampler for a rig at this rate
threshold:  # null keeps the run's own
  rule: null
  beta: null
  recall: null
  false_per_minute: null
  sd: null
  value: null

hydra:
  help:
    header: |-
      usage: swrnet export run=FOLDER [threshold.rule=RULE] [input_rate_hz=RATE] [format=c] [out=PATH]
      Exports a run again: at another operating point, with other controls, or as C.
      A null key keeps the run's own value.
