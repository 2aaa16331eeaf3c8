"""How much data a new animal needs: from scratch, pretrained, and fine-tuned.

Each detector learns from the first minutes of the recording, and is tested on the last 40%, at
the threshold that it would be deployed with.
"""

from typing import Any

import matplotlib
import numpy as np
from protocol import CREDIT, LABELS, PRETRAINED, mean, on_animal, parser, run_all

import swrnet
from swrnet.files import write_bytes
from swrnet.reports.page import render
from swrnet.reports.style import BASELINE_STYLES, RC, line_style, new_figure

METHODS = {
    "scratch": "from scratch",
    "recalibrated": "pretrained, only recalibrated",
    "finetuned": "pretrained and fine-tuned",
    "smoothed_power": "smoothed power",
}
TRAINED = ("scratch", "finetuned")


def run(options: Any, animal: str, method: str, minutes: float, seed: int) -> dict[str, Any]:
    keys = on_animal(options.data, animal, train_minutes=minutes, cache_dir=options.out / ".cache")
    if method in ("scratch", "smoothed_power"):
        made = swrnet.train(model=None if method == "scratch" else method, seed=seed, **keys)
    else:
        keys["trainer"] |= {"steps": 0} if method == "recalibrated" else {}
        made = swrnet.load_run(PRETRAINED[animal]).finetune(seed=seed, **keys)
    n_events = made.metrics["recordings"][0]["n_events"]
    return made.metrics["test"] | {"n_events": n_events["train"] + n_events["validation"]}


def main() -> None:
    arguments = parser(__doc__, "minutes")
    arguments.add_argument("--minutes", nargs="+", type=float, default=[1.5, 3.0, 5.0])
    arguments.add_argument("--animal", choices=LABELS, default="rat-awake")
    options = arguments.parse_args()
    tasks = [
        (options.animal, method, minutes, seed)
        for minutes in sorted(options.minutes, reverse=True)
        for method in METHODS
        for seed in range(options.seeds if method in TRAINED else 1)
    ]
    results = run_all(run, tasks, options)
    print("| Minutes (events) | Method | F1 (each seed) | Latency (ms) |")
    print("|---|---|---|---|")
    with matplotlib.rc_context(RC):
        figure = new_figure(3.4)
        all_axes = figure.subplots(1, 2)
        for index, (method, name) in enumerate(METHODS.items()):
            cells = [
                [r for t, r in results.items() if t[1:3] == (method, m)] for m in options.minutes
            ]
            is_filter = method == "smoothed_power"
            style = BASELINE_STYLES["power_baseline"] if is_filter else line_style(index)
            for axes, key in zip(all_axes, ("f1", "latency_ms"), strict=True):
                values = np.array([[each["deployed"][key] for each in cell] for cell in cells])
                axes.plot(options.minutes, values.mean(axis=1), label=name, **style)
                axes.vlines(
                    options.minutes, values.min(axis=1), values.max(axis=1), style["color"], lw=1
                )
            for minutes, cell in zip(options.minutes, cells, strict=True):
                print(row(name, minutes, cell))
        for axes, title in zip(all_axes, ("Test F1", "Median latency (ms)"), strict=True):
            axes.set(xlabel="Minutes of the new animal", ylabel=title)
        figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
        figure.suptitle(f"{options.animal}; bars span the seeds. {CREDIT}", fontsize=7, color="0.4")
    write_bytes(options.out / "minutes-of-data.png", render(figure, "png"))


def row(name: str, minutes: float, runs: list[dict[str, Any]]) -> str:
    f1s = [each["deployed"]["f1"] for each in runs]
    seeds = f" ({', '.join(f'{f1:.2f}' for f1 in f1s)})" if len(runs) > 1 else ""
    latency_ms = mean([each["deployed"]["latency_ms"] for each in runs])
    size = f"{minutes:g} ({runs[0]['n_events']})"
    return f"| {size} | {name} | {mean(f1s):.3f}{seeds} | {latency_ms:.1f} |"


if __name__ == "__main__":
    main()
