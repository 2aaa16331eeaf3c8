"""One self-contained HTML page for one run or many."""

import base64
import io
from collections.abc import Sequence
from pathlib import Path

import jinja2
import matplotlib
from matplotlib.figure import Figure

from swrnet.events.files import write_table
from swrnet.files import safe_name, write_bytes, write_text
from swrnet.reports import insides, tables
from swrnet.reports.runs import RunRecord, run_label, swept_keys
from swrnet.reports.style import COLOURS, RC, Panel
from swrnet.reports.sweeps import sweep_panels
from swrnet.reports.tradeoff import tradeoff

MAX_CURVES = 5


def write_report(
    folder: Path, runs: Sequence[RunRecord], notes: Sequence[str], figure_format: str
) -> None:
    """The page, the table as CSV, and each figure in a file of its own."""
    for panel, svg in write_page(folder / "report.html", runs, notes):
        content = svg if figure_format == "svg" else render(panel.figure, figure_format)
        write_bytes(folder / f"{safe_name(panel.name)}.{figure_format}", content)
    write_table(folder / "runs.csv", tables.csv_columns(runs, swept_keys(runs)))


def write_page(
    path: Path, runs: Sequence[RunRecord], notes: Sequence[str] = (), image_format: str = "svg"
) -> list[tuple[Panel, bytes]]:
    """`runs` come best first. Returns the figures that the page shows, each with its image."""
    page, images = page_html(runs, notes, image_format)
    write_text(path, page)
    return images


def page_html(
    runs: Sequence[RunRecord], notes: Sequence[str] = (), image_format: str = "svg"
) -> tuple[str, list[tuple[Panel, bytes]]]:
    keys, best = swept_keys(runs), runs[0]
    labels = [run_label(run, keys) for run in runs]
    with matplotlib.rc_context(RC):
        images = [(each, render(each.figure, image_format)) for each in _panels(runs, labels, keys)]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("swrnet.reports", "."), autoescape=True
    )
    page = environment.get_template("page.html").render(
        runs=list(zip(runs, labels, strict=True)),
        best=best,
        notes=notes,
        means=tables.mean_rows(runs, keys),
        tables=tables,
        # As images, the figures cannot run anything, and their ids cannot clash.
        panels=[(panel, base64.b64encode(image).decode()) for panel, image in images],
        media_type={"svg": "image/svg+xml", "png": "image/png"}[image_format],
    )
    return page, images


def render(figure: Figure, figure_format: str) -> bytes:
    content = io.BytesIO()
    with matplotlib.rc_context(RC):
        figure.savefig(content, format=figure_format, dpi=130)
    figure.set_layout_engine("none")  # once is enough
    return content.getvalue()


def _panels(runs: Sequence[RunRecord], labels: Sequence[str], keys: Sequence[str]) -> list[Panel]:
    named = dict(zip(runs, labels, strict=True))
    # The best of each model comes first, so that one long sweep does not fill the figure.
    leaders = list({run.metrics["model"]: run for run in reversed(runs)}.values())
    shown = sorted(runs, key=lambda run: run not in leaders)[:MAX_CURVES]
    panels = [tradeoff(shown, [named[run] for run in shown]), *sweep_panels(runs, keys)]
    panels += [
        insides.weights(run, named[run]) for run in [r for r in runs if r.details["weights"]][:1]
    ]
    filters = [run for run in runs if run.details["response"]][: len(COLOURS)]
    if filters:
        panels.append(insides.responses(filters, [named[run] for run in filters]))
    panels.append(insides.examples(runs[0], labels[0]))
    sources = {run.data_note for run in runs}
    simulated = {each["simulated"] for run in runs for each in run.metrics["recordings"]}
    kind = (
        "Simulated and real" if len(simulated) > 1 else "Simulated" if True in simulated else "Real"
    )
    for panel in panels:
        note = runs[0].data_note if len(sources) == 1 else f"{kind} data, several recordings"
        panel.figure.suptitle(note, fontsize=7, color="0.4", x=0.995, ha="right")
    return panels
