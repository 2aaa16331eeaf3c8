# A line for each trigger: time_s,sample
stdout: {}
