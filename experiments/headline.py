"""Every ripple detector on the same three folds of two real animals, and the project's targets.

Each fold tests on a contiguous third. Baselines get every setting under their `tune` key, chosen on
the other two thirds. Networks run with their defaults.
"""

import logging
import subprocess
import sys
import tempfile
import time
from typing import Any

import numpy as np
from deployed import Third, chewing_triggers
from protocol import CREDIT, LABELS, PRETRAINED, mean, on_animal, parser, run_all
from trials import exported, print_table, tuned

import swrnet

DEFAULT, UNTRAINED, FINETUNED, PUBLISHED = "filterbank_rnn", "pretrained", "finetuned", "bandpass"
BASELINES = ["gevec", "gevec_full", "dutta", "falcon", "pwt", "hbt", "cusum", "jadhav"]
MODELS = {
    DEFAULT: DEFAULT,
    "gru": "gru",
    FINETUNED: None,
    UNTRAINED: None,
    PUBLISHED: "bandpass",
    "smoothed_power": tuned("smoothed_power") | {"follow_level": True},
    **{name: tuned(name) for name in BASELINES},
}
USUAL = [DEFAULT, UNTRAINED, PUBLISHED, "smoothed_power", "gevec", FINETUNED]
SEEDED = [DEFAULT, "gru"]
LOOP_DELAY_MS = 12
# The default `threshold.beta` where there is a loop delay.
LOOP_BETA = 1.5
TIMED_REPEATS = 2


def run(options: Any, animal: str, model: str, fold: int, seed: int) -> dict[str, Any]:
    logging.disable(logging.WARNING)  # the changed signals draw warnings, as they should
    third = Third(options.data, animal, fold)
    rate_hz, found = third.recording.rate_hz, {}
    if model == UNTRAINED:
        channels = LABELS[animal].get("channels", list(range(third.recording.n_channels)))
        detector = exported(
            swrnet.load_run(PRETRAINED[animal]), rate_hz, data={"channels": channels}
        )
    else:
        keys = on_animal(options.data, animal, fold=fold, cache_dir=options.out / ".cache")
        if model == FINETUNED:
            made = swrnet.load_run(PRETRAINED[animal]).finetune(seed=seed, **keys)
        else:
            made = swrnet.train(model=MODELS[model], seed=seed, **keys)
        detector = exported(made, rate_hz)
        found["test"], scoring = made.metrics["test"], {"loop_delay_ms": LOOP_DELAY_MS}
        for name, rule in {"loop": {"beta": 1}, "eager_loop": {"beta": LOOP_BETA}}.items():
            for_loop = exported(made, rate_hz, scoring=scoring, threshold=rule)
            found[name] = third.figures(for_loop, LOOP_DELAY_MS)
    found["deployed"] = third.figures(detector)
    if animal == "rat-rest":
        found |= {
            "chewing": chewing_triggers(options.data, detector),
            **third.another_day(detector),
        }
    return found


class Results:
    def __init__(self, by_task: dict[tuple[Any, ...], Any]) -> None:
        self.by_task = by_task
        self.models = list(dict.fromkeys(task[1] for task in by_task))

    def values(self, animal: str, model: str, path: str) -> list[Any]:
        """A figure such as "deployed.f1" from each fold and seed, or None where it is missing."""
        found = [each for task, each in self.by_task.items() if task[:2] == (animal, model)]
        for key in path.split("."):
            found = [(each or {}).get(key) for each in found]
        return found or [None]

    def mean(self, path: str, model: str = DEFAULT, animal: str = "rat-rest") -> float:
        return mean(self.values(animal, model, path))

    def cell(self, animal: str, model: str, path: str, digits: int) -> str:
        value = self.mean(path, model, animal)
        return "-" if np.isnan(value) else f"{value:.{digits}f}"

    def print(self, animal: str, title: str, columns: dict[str, tuple[str, int]]) -> None:
        print(f"{animal}: {title}. {CREDIT}\n")
        ranked = sorted(self.models, key=lambda model: -self.mean("deployed.f1", model, animal))
        rows = ([m, *(self.cell(animal, m, *each) for each in columns.values())] for m in ranked)
        print_table(["Detector", *columns], rows)


AS_RECORDED = {
    "F1": ("deployed.f1", 3),
    "Latency (ms)": ("deployed.latency_ms", 1),
    "False a minute": ("deployed.false_per_minute", 1),
    f"Reached at {LOOP_DELAY_MS} ms": ("eager_loop.recall", 2),
    "False a minute there": ("eager_loop.false_per_minute", 1),
    "Max F1 (best case)": ("test.best_case.f1", 3),
    "Budget latency (ms)": ("test.budget_latency_ms", 1),
}
ANOTHER_DAY = {
    "F1, unchanged": ("same.f1", 2),
    "× 0.5": ("half.f1", 2),
    "× 2": ("double.f1", 2),
    "Falling by 25%": ("falling.f1", 2),
    "With hum": ("hum.f1", 2),
    "Chewing triggers": ("chewing", 1),
}


def target_rows(results: Results, time_ratio: float) -> list[tuple[str, str, str, bool]]:
    """What is measured, its target, the result, and whether that meets it."""
    of = results.mean

    def at_least(name: str, value: float, bound: float) -> tuple[str, str, str, bool]:
        return name, f"≥ {bound:g}", f"{value:.3f}", value >= bound

    def at_most(name: str, value: float, bound: float) -> tuple[str, str, str, bool]:
        return name, f"≤ {bound:g}", f"{value:.3g}", value <= bound

    def within(name: str, change: float, bound: float) -> tuple[str, str, str, bool]:
        return name, f"within {bound:g}", f"{change:+.3f}", abs(change) <= bound

    later, awake = of("same.later_f1"), {"animal": "rat-awake"}
    extra = of("double.first_minute") - of("same.first_minute")
    return [
        at_least("rat-rest F1, unchanged", of("deployed.f1"), 0.91),
        within("Its change at × 0.5, after the first minute", of("half.later_f1") - later, 0.02),
        within("Its change at × 2, after the first minute", of("double.later_f1") - later, 0.02),
        at_most("Extra triggers in that first minute at × 2", extra, 5),
        within("Its change as the gain falls by 25%", of("falling.f1") - of("same.f1"), 0.04),
        at_least("No training: rat-rest F1", of("deployed.f1", UNTRAINED), 0.88),
        at_least("No training: rat-awake F1", of("deployed.f1", UNTRAINED, **awake), 0.8),
        at_least(f"rat-rest reached with a {LOOP_DELAY_MS} ms loop", of("eager_loop.recall"), 0.85),
        at_most("False triggers a minute there", of("eager_loop.false_per_minute"), 5),
        at_least("The same with threshold.beta=1", of("loop.recall"), 0.85),
        at_most("Budget latency (ms): rat-rest", of("test.budget_latency_ms"), 13.5),
        at_most("Budget latency (ms): rat-awake", of("test.budget_latency_ms", **awake), 33),
        at_most(
            "Chewing triggers, over the band-pass's",
            of("chewing") / of("chewing", PUBLISHED),
            1 / 40,
        ),
        at_most("Time of finetune, over the earlier release's", time_ratio, 0.5),
    ]


def finetune_time_ratio(options: Any) -> float:
    """The two releases' whole commands take turns. Nothing else should be running."""
    commands = {"This release": [sys.executable, "-m", "swrnet"], "Earlier": [options.earlier]}
    words = ["finetune", "run=pretrained", f"data.path='{(options.data / 'rat-rest').resolve()}'"]
    seconds: dict[str, list[float]] = {name: [] for name in commands}
    for name in list(commands) * TIMED_REPEATS:
        with tempfile.TemporaryDirectory() as scratch:
            start_s = time.perf_counter()
            subprocess.run([*commands[name], *words], cwd=scratch, check=True, capture_output=True)
            seconds[name].append(round(time.perf_counter() - start_s, 1))
    print(f"Seconds for `swrnet finetune run=pretrained` on rat-rest: {seconds}\n")
    return float(np.divide(*map(np.median, seconds.values())))


def main() -> None:
    arguments = parser(__doc__, "headline")
    arguments.add_argument("--models", nargs="+", default=USUAL, choices=MODELS)
    arguments.add_argument("--earlier", help="the swrnet program of release 0.1, to time against")
    options = arguments.parse_args()
    tasks = [
        (animal, model, fold, seed)
        for model in options.models
        for seed in range(options.seeds if model in SEEDED else 1)
        for animal in LABELS
        for fold in range(3)
    ]
    results = Results(run_all(run, tasks, options))
    for animal in LABELS:
        results.print(animal, "as recorded", AS_RECORDED)
    results.print("rat-rest", "on another day", ANOTHER_DAY)
    rows = target_rows(results, finetune_time_ratio(options) if options.earlier else np.nan)
    verdicts = [
        "not measured" if row[2].endswith("nan") else ("missed", "met")[row[3]] for row in rows
    ]
    print_table(
        ["Measure", "Target", "Result", ""],
        ([*row[:3], verdict] for row, verdict in zip(rows, verdicts, strict=True)),
    )


if __name__ == "__main__":
    main()
