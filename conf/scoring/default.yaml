loop_delay_ms: 0  # from a trigger's sample to the stimulus; an event counts only if that lands in it
tolerance_ms: 0  # a trigger this long before an event still counts
budget_recall: 0.8  # budget latency is the lowest with this recall...
budget_false_per_minute: 10  # ...and no more false triggers than this
