defaults:
  - data: default
  - labels: thesis
  - scoring: default
  - common
  - _self_

run: ???
seed: 0

hydra:
  help:
    header: |-
      usage: swrnet evaluate run=FOLDER data.path=RECORDING
      Scores a run on a whole recording.
