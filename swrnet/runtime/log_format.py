"""The trigger log, which `swrnet stream` and the script for Open Ephys write. See docs/rig.md."""

LOG_VERSION = 2
# Version 2 added the last three columns, and the statuses `halted` and `busy`.
LOG_COLUMNS = (
    "time_s,sample,score,threshold,compute_ms,status,detail,"
    "lag_ms,delivery_ms,delay_ms,acquisition,clock,format_version,wait_ms,slip_ms,level"
)
STIMULI = ("delivered", "sham")
WITHHELD = ("vetoed", "capped", "halted", "busy")
DROPPED = ("late", "failed", "partial", "interrupted")
