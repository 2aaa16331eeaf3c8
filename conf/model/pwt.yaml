# Sethi and Kemere 2014: RMS in a sliding window.
name: pwt
kind: power_window
default_channels: ripple
band_hz: [150, 250]
design: butterworth
order: 2  # four poles
window_ms: 4
tune:
  band_hz: [[150, 250], [100, 200]]
  order: [2, 4]
  window_ms: [4, 10, 20]
