"""`swrnet report`"""

from pathlib import Path

from swrnet.commands.config import Config, command
from swrnet.errors import InputError


@command("report")
def main(config: Config) -> None:
    root = Path(str(config["runs"]))
    report(
        root,
        root / "report" if config["out"] is None else Path(str(config["out"])),
        config["format"],
    )


def report(root: Path, out: Path, figure_format: str = "svg") -> None:
    from swrnet.reports.comparison import compare
    from swrnet.reports.page import write_report
    from swrnet.reports.runs import find_runs
    from swrnet.reports.tables import describe_comparison

    if figure_format not in ("svg", "pdf"):
        raise InputError(f"format={figure_format} is not valid. Choose svg or pdf.")
    if (out / "metrics.json").exists():
        raise InputError(f"{out} is a run, with a report of its own. Choose another out=.")
    runs, notes = find_runs(root)
    sets = compare(runs, root)
    print("", describe_comparison(sets), "", *notes, sep="\n", flush=True)
    write_report(out, sets, notes, figure_format)
    print(f"Report: {out / 'report.html'}")
    for run in filter(None, (each.recommended for each in sets)):
        print(f"Model:  {Path(str(run.path), 'model.onnx')}")
