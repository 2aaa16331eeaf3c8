# Interleaved little-endian samples, described by data.rate_hz, data.n_channels, data.gain_uv
# and data.dtype (int16 or float32).
name: stdin
