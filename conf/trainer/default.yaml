steps: 2000
accelerator: cpu
threads: null
