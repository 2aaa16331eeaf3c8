format_version: 1
job_id: 6d34d11262538efdcb8874d8
model:
  name: gevec
  kind: gevec
  default_channels: all
  tune:
    shrinkage:
    - 0.0
    - 0.0001
    - 0.001
    - 0.01
    delays:
    - 11
    - 16
    - 24
    - 36
  delays: 11
  stride: 1
  shrinkage: 0.0
  eigenvectors: 1
  bands_hz: []
  smoothing_ms: 0
  highpass_hz: 2
  parent_weight: 0.3
data:
  rate_hz: null
  gain_uv: null
  n_channels: null
  dtype: null
  variable: null
  stream: null
  segment: null
  path: null
  recordings: []
  simulator:
    kind: ripples
    seed: 0
    duration_s: 30
    rate_hz: null
    band_hz: null
    broadband: null
  channels:
  - 6
  n_best: 3
  model_rate_hz: null
  train_minutes: null
  test_fraction: 0.4
  validation_fraction: 0.2
  folds: 3
  fold: null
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
  sharp_wave_channel: null
  sharp_wave_band_hz:
  - 5.0
  - 40.0
  sharp_wave_sd: 2.5
  exclude_s: []
  exclude_path: null
  speed_path: null
  max_speed: 4.0
  noise_channel: null
  noise_sd: 8.0
  max_theta_ratio: null
trainer:
  steps: 60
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
  beta: 1.0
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
  budget_recall: 0.8
  budget_false_per_minute: 10.0
seed: 0
