"""`swrnet export`"""

from pathlib import Path

from swrnet.commands.config import Config, command, given
from swrnet.files import check_free


@command("export")
def main(config: Config) -> None:
    from swrnet.workflows.export import export_run

    run = Path(str(config["run"]))
    out = run / "exported.onnx" if config["out"] is None else Path(str(config["out"]))
    check_free(out, config["overwrite"])
    threshold, trigger = given(config["threshold"]), given(config["trigger"])
    info = export_run(run, out, threshold, trigger, config["input_rate_hz"])
    print(f"Threshold {info.trigger.threshold:.4g}: {out}")
