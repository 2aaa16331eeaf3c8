"""`swrnet report`"""

from pathlib import Path

from swrnet.commands.config import Config, command
from swrnet.errors import InputError

MAX_ROWS = 10


@command("report")
def main(config: Config) -> None:
    root = Path(str(config["runs"]))
    report(
        root,
        root / "report" if config["out"] is None else Path(str(config["out"])),
        config["format"],
    )


def report(root: Path, out: Path, figure_format: str = "svg") -> None:
    from swrnet.reports.page import write_report
    from swrnet.reports.runs import find_runs, run_label, swept_keys
    from swrnet.reports.tables import aligned, heading, mean_rows, terminal_table

    if figure_format not in ("svg", "pdf"):
        raise InputError(f"format={figure_format} is not valid. Choose svg or pdf.")
    if (out / "metrics.json").exists():
        raise InputError(f"{out} is a run, with a report of its own. Choose another out=.")
    runs, notes = find_runs(root)
    write_report(out, runs, notes, figure_format)
    keys, best = swept_keys(runs), runs[0]
    rows = {
        f"{i}. {run_label(run, keys)}": run.metrics[run.part]
        for i, run in enumerate(runs[:MAX_ROWS], 1)
    }
    rows["band-pass baseline"] = best.metrics["baseline"][best.part]
    print("", heading(best), terminal_table(rows), *notes, sep="\n")
    if means := mean_rows(runs, keys):
        print("", aligned(means), sep="\n")
    print(f"\nRanked on validation data, which recommends {run_label(best, keys)}.")
    print(f"Report: {out / 'report.html'}\nModel:  {Path(str(best.path), 'model.onnx')}")
