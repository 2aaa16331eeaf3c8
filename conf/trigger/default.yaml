lockout_ms: null  # null: the first quartile of the events' durations
rearm: null  # whether the score must fall to the threshold between triggers; null: the model's own
