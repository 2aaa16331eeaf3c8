# The online filter of Fiers 2018, section 5.2.
name: bandpass
kind: filter
default_channels: ripple
band_hz: [100, 200]
design: highpass_lowpass
order: 6
lowpass_order: 1
