"""`swrnet export`"""

import logging
from pathlib import Path
from typing import Any

from swrnet.commands.config import Config, command, given

log = logging.getLogger(__name__)

FIGURES = {
    "f1": "F1 {:.2f}",
    "precision": "precision {:.2f}",
    "recall": "recall {:.2f}",
    "latency_ms": "latency {:.1f} ms",
    "false_per_minute": "{:.1f} false/min",
}


@command("export")
def main(config: Config) -> None:
    from swrnet.api.export import ExportSettings, export_run
    from swrnet.exporting.c_code import SUPPORTED_CONTROLS

    run, out = str(config.pop("run")), config.pop("out")
    changes = {group: given(config[group]) for group in ("threshold", "trigger")}
    settings = ExportSettings.parse(config | changes)
    path, info, verdict = export_run(run, None if out is None else Path(str(out)), settings)
    recordings = info.trained_on.get("recordings", [])
    kinds = {"simulated" if each["simulated"] else "real" for each in recordings}
    print(f"Threshold {info.trigger.threshold:.4g}, for input at {info.input_rate_hz:g} Hz.")
    for part, figures in info.performance.items():
        print(f"{part.capitalize()} part ({' and '.join(sorted(kinds))} data): {_line(figures)}.")
    if keys := [key for key in info.trigger.rig_controls() if key not in SUPPORTED_CONTROLS]:
        print(f"These leave out trigger.{', trigger.'.join(keys)}: `swrnet evaluate` scores that.")
    if verdict:
        print(f"Compiled and verified: {verdict}.")
    elif settings.format == "c":
        log.warning("NOT VERIFIED: no C compiler was found. Build and run selftest.c before use.")
    print(f"Exported: {path}")


def _line(figures: dict[str, Any]) -> str:
    known = [key for key in FIGURES if figures.get(key) is not None]
    return ", ".join(FIGURES[key].format(figures[key]) for key in known)
