defaults:
  - source: ???
  - sink: [stdout]
  - data: default
  - trigger: rig
  - common
  - _self_

onnx: ???
out: null  # the trigger log; by default stream-DATE_TIME.csv
overwrite: false
max_lag_ms: 25  # drop a trigger that is this much later than it could have been; null never drops
runaway_per_minute: auto  # halt delivery beyond this lasting rate; auto: from the model; off: never
duration_s: null  # stop after this much signal
threshold:
  value: null  # instead of the model file's
seed: 0

hydra:
  help:
    header: |-
      usage: swrnet stream onnx=model.onnx source=SOURCE [sink=[SINK,SINK]] [out=log.csv]
      Runs a model file live. onnx=pretrained needs no training. data.channels remaps its channels.
      Sources: falcon, zmq, stdin, replay. Sinks: network_events, serial, pulse_pal, stdout.
      `swrnet stream source=SOURCE sink=SINK --help` lists their keys.
