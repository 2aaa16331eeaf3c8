defaults:
  - data: default
  - labels: thesis
  - common
  - _self_

out: events.csv
overwrite: false
seed: 0

hydra:
  help:
    header: |-
      usage: swrnet label data.path=RECORDING [labels=PRESET] [out=events.csv]
      Finds events offline and writes their start_s and stop_s.
