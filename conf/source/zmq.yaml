# Open Ephys' ZMQ Interface plugin.
name: zmq
host: 127.0.0.1
port: 5556
heartbeat_port: null  # port + 1
saturation_uv: 6389  # the range of Intan headstages
