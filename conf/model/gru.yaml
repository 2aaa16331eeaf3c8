# A plain recurrent network on the scaled signal.
name: gru
kind: rnn
default_channels: all
cell: gru  # or lstm
layers: 1
width: 24
dropout: 0.0
highpass_hz: 30
follow_level: true  # divide each channel by its running background level
freeze_level_after_s: null  # with follow_level: keep the level of this first period
level_band_hz: ${labels.band_hz}  # where the level is measured
