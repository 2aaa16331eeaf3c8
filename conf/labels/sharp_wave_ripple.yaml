# The thesis' ripples, where a second channel has a sharp wave at the same time.
defaults:
  - thesis
  - _self_

name: sharp_wave_ripple
sharp_wave_channel: auto
