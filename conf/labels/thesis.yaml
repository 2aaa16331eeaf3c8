# Fiers 2018, chapter 3. The other presets change some of these keys.
name: thesis
channels: ripple  # [0,2], all, or ripple for the channel whose events stand out most

# The user's own events, instead of the labeller's
path: null
time_unit: null  # s, ms or samples, where the file does not say
table: null  # which sheet, table or variable, where the file holds several
offset_s: null  # added to every time, for a file on another clock

# Envelope
band_hz: [100, 200]
filter: kaiser  # or butterworth
transition_hz: 10  # kaiser
attenuation_db: 40  # kaiser
filter_order: 4  # butterworth
smoothed: amplitude  # or power
smoothing_ms: 7.5  # the Gaussian's SD

# Thresholds
statistics: median  # multiples of the median; or mean_sd: SDs above the mean
high: 6.2
low: 3.6

# Durations
min_high_ms: 0
merge_gap_ms: 10
min_duration_ms: 25
