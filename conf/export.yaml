defaults:
  - trigger: default
  - common
  - _self_

run: ???
out: null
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
      usage: swrnet export run=FOLDER [threshold.rule=RULE] [input_rate_hz=RATE] [out=FILE]
      Exports a run again.
