# Sethi and Kemere 2014: the envelope from two samples.
name: edf
kind: envelope_filter
default_channels: ripple
band_hz: [150, 250]
design: butterworth
order: 2  # four poles
tune:
  band_hz: [[150, 250], [100, 200]]
  order: [2, 3, 4]
