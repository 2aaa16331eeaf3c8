path: null  # a file or folder, or a list of them; null simulates an animal

# What the file may leave unsaid
rate_hz: null
gain_uv: null  # µV per stored unit: 1000 for mV, 1000000 for volts
n_channels: null  # of raw binary
dtype: null  # of raw binary: int16 (the default), uint16, int32, float32 or float64; with n_channels, it opens any binary file as raw

# Which part, where the file holds several
variable: null  # of a .mat or .npz file
stream: null
segment: null  # counting from 0

# What the detector sees
channels: null  # [0,2], or all, labelled, ripple, sharp_wave, both, cluster, sharp_wave_cluster, best; null: the model's default
n_best: 3  # how many channels=best picks
model_rate_hz: null

# Parts, contiguous in time
test_fraction: 0.4  # the end of the recording; 0 trains on everything
validation_fraction: 0.2  # of the events outside the test part
train_minutes: null  # learn from the first minutes only
fold: null  # test on this block of `folds` instead, counting from 0
folds: 3

# Several recordings
recordings: []  # for each, the keys that differ, and optionally animal and labels
test_animal: null  # hold this animal out

cache_dir: null  # keep resampled signals and labels here; a sweep has its own

simulator:
  kind: ripples  # or tetrodes (an awake animal), or spindles
  seed: ${seed}
  duration_s: 600
  rate_hz: null  # null: the kind's own; 1000 Hz and [100,200] for ripples
  band_hz: null
  broadband: null  # ripples: the share of their power that is noise; null is 0
