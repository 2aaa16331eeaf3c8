# A learned filter bank, whose amplitudes feed a small LSTM.
name: filterbank_rnn
kind: filterbank_rnn
default_channels: labelled
band_hz: ${labels.band_hz}
filters: 12  # quadrature pairs
kernel_cycles: 4.5  # their length, in cycles of the band's centre
width: 24
follow_level: true  # divide each channel by its running background level
freeze_level_after_s: null  # with follow_level: keep the level of this first period
