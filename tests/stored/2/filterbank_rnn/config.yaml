format_version: 2
job_id: a99b0a7ce2669327f16e2783
model:
  name: filterbank_rnn
  kind: filterbank_rnn
  default_channels: labelled
  tune: {}
  band_hz:
  - 100.0
  - 200.0
  filters: 12
  kernel_cycles: 4.5
  width: 24
  follow_level: true
  freeze_level_after_s: null
data:
  rate_hz: 1000.0
  gain_uv: null
  n_channels: null
  dtype: null
  variable: null
  stream: null
  segment: null
  path: signal.npy
  recordings: []
  simulator:
    kind: ripples
    seed: 0
    duration_s: 600
    rate_hz: null
    band_hz: null
    broadband: null
  channels: null
  n_best: 3
  model_rate_hz: null
  train_minutes: null
  test_fraction: 0.4
  validation_fraction: 0.2
  folds: 3
  fold: 1
  test_animal: null
  cache_dir: null
labels:
  time_unit: null
  table: null
  offset_s: null
  band_hz:
  - 100.0
  - 200.0
  filter: kaiser
  filter_order: 4
  filter_ms: 8.0
  transition_hz: 10.0
  attenuation_db: 40.0
  smoothing_ms: 7.5
  smoothed: amplitude
  combine: sum
  statistics: median
  statistics_of: amplitude
  high: 6.2
  low: 3.6
  min_high_ms: 0.0
  merge_gap_ms: 10.0
  min_duration_ms: 25.0
  max_duration_ms: null
  name: thesis
  path: null
  channels: ripple
  baseline_s: null
  running_s: null
  artefacts: exclude
  sharp_wave_channel: null
  sharp_wave_band_hz:
  - 5.0
  - 40.0
  sharp_wave_sd: 2.5
  keep_s: []
  keep_path: null
  keep_table: null
  keep_offset_s: null
  exclude_s:
  - - 2.0
    - 3.0
  exclude_path: null
  exclude_table: null
  exclude_offset_s: null
  exclude_ttl: null
  exclude_ttl_channel: null
  exclude_window_ms:
  - -10.0
  - 100.0
  speed_path: null
  speed_table: null
  speed_offset_s: null
  max_speed: 4.0
  noise_channel: null
  noise_sd: 8.0
  max_theta_ratio: null
trainer:
  steps: 60
  head_start: true
  earliness: 0.75
  augment: true
  artefacts: 0.25
  batch_size: 32
  learning_rate: 0.01
  weight_decay: 0.01
  patience: 8
  accelerator: cpu
  threads: null
threshold:
  rule: max_f
  beta: 1.5
  recall: 0.8
  false_per_minute: 5.0
  sd: 5.0
  value: null
trigger:
  lockout_ms: null
  rearm: null
  max_per_second: null
scoring:
  tolerance_ms: 0.0
  loop_delay_ms: 5.0
  budget_recall: 0.8
  budget_false_per_minute: 10.0
seed: 0
