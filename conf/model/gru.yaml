# A plain recurrent network on the scaled signal.
name: gru
kind: rnn
default_channels: all
cell: gru  # or lstm
layers: 1
width: 24
dropout: 0.0
highpass_hz: 30
