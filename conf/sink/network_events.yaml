# A TTL pulse through Open Ephys' Network Events plugin.
network_events:
  host: 127.0.0.1
  port: 5556
  line: 1  # 1 to 256
  pulse_ms: 25  # longer than the GUI's buffer, or the pulse may have no width
  timeout_ms: 200
