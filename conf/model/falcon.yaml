# Falcon's default ripple filter, as replicated in Fiers 2018, section 5.1.
name: falcon
kind: filter
default_channels: ripple
band_hz: [120, 293]  # the edges of the stop bands; it passes about 130 to 283 Hz
design: chebyshev2
order: 10
attenuation_db: 40
edges: stop
follow_level: false  # divide each channel by its running background level
freeze_level_after_s: null  # with follow_level: keep the level of this first period
tune:
  band_hz: [[120, 293], [90, 210], [70, 280]]
  order: [10, 6, 4]
