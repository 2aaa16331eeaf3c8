# Dutta et al. 2018: a Hamming-windowed FIR filter, 11 taps at 1 kHz.
name: dutta
kind: filter
default_channels: ripple
band_hz: [150, 250]
design: fir
length_ms: 10
