# Open Ephys' Falcon Output plugin.
name: falcon
host: 127.0.0.1
port: 3335
saturation_uv: 6389  # the range of Intan headstages
