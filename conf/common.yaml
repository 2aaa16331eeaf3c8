# Hydra writes no folders or logs of its own, except a sweep's bookkeeping.
defaults:
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

hydra:
  callbacks:
    launchers:
      _target_: swrnet.commands.sweeps.hooks.OwnLaunchers
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: .
    subdir: .
  job:
    chdir: false
  help:
    app_name: swrnet ${hydra.job.config_name}
    footer: ""
    template: |
      ${hydra.help.header}

      The keys and their defaults, each changed with key=value:

      $CONFIG
      ${hydra.help.footer}
