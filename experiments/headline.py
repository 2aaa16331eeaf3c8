"""Every ripple detector on the same three folds of two real animals.

Each fold tests on a contiguous third. Baselines get every setting under their `tune` key, and
their channels, chosen on the other two thirds. Networks run with their defaults.
"""

from pathlib import Path
from typing import Any

import numpy as np
from protocol import CREDIT, LABELS, make_job, mean, on_animal, parser, run_all
from scipy import signal

from swrnet.api.finetuning import adapt
from swrnet.api.training import measure, share_threads
from swrnet.api.writing import Result
from swrnet.data.labelled import list_recordings
from swrnet.labelling.presets import preset
from swrnet.runs.checkpoint import PRETRAINED, load_checkpoint
from swrnet.runs.stored_scores import tracks_of
from swrnet.runtime.trigger import Trigger
from swrnet.scoring.summary import bootstrap, interval_95
from swrnet.training.fitting import fit_detector, max_f1
from swrnet.training.preparation import prepare_corpus

NETWORKS = ["filterbank_rnn", "gru"]
BASELINES = ["bandpass", "ego_stengel", "dutta", "falcon", "smoothed_power", "pwt", "hbt", "edf"]
BASELINES += ["cusum", "jadhav", "gevec", "gevec_full"]
VARIANTS = {
    "bandpass-published": ["model=bandpass"],
    "smoothed_power-default": ["model=smoothed_power"],
    "earliness=0": ["trainer.earliness=0"],
}
RATE_HZ = 1500.0
REST_ENVELOPE_UV = 13.2
EARLY_MS = {"rat-rest": 19, "rat-awake": 37}


def run(data: Path, animal: str, model: str, fold: int, seed: int) -> dict[str, Any]:
    words = [*on_animal(data, animal), f"data.fold={fold}", f"seed={seed}"]
    if model == "pretrained":
        job = make_job(words, "finetune")
        parent = load_checkpoint(PRETRAINED)[0].moved_to(job.labels.band_hz)
        corpus = prepare_corpus(job, list_recordings(job.data, job.labels), parent.rate_hz)
        result = measure(job, adapt(job, parent, corpus, learn=False), corpus)
    else:
        job = make_job([*words, *VARIANTS.get(model, [f"model={model}"])])
        share_threads(job)
        result = tuned(job) if model in BASELINES else measure(job, *fitted(job))
    test, curve = result.assessment.summaries["test"], result.assessment.curves["test"]
    best = result.assessment.trigger.changed(threshold=test["best_case"]["threshold"])
    tracks = tracks_of(result.scored, "test")
    draws = bootstrap(tracks, [track.outcome(best) for track in tracks])
    return test | {
        "draws": {name: draws[name] for name in ("f1", "latency_ms")},
        "early_f1": np.where(curve["latency_ms"] <= EARLY_MS[animal], curve["f1"], 0).max(),
        "chewing": chewing(data, result, best) if result.corpus[0].channels == [0] else None,
        "settings": result.detector.settings.model_dump(),
        "channels": result.corpus[0].channels,
    }


def fitted(job: Any) -> tuple[Any, Any]:
    corpus = prepare_corpus(job, list_recordings(job.data, job.labels), RATE_HZ)
    return fit_detector(job, corpus), corpus


def tuned(job: Any) -> Result:
    """Tune on the default channels, then try those settings on the other subsets."""
    first = fitted(job.changed(model=job.model.changed(**dict.fromkeys(job.model.tune))))
    job = job.changed(model=job.model.changed(**first[0].settings.model_dump(), tune={}))
    others = [fitted(job.changed(data=job.data.changed(channels=s))) for s in ("ripple", "all")]
    candidates = [first, *(each for each in others if each[1][0].channels != first[1][0].channels)]
    return measure(job, *max(candidates, key=lambda each: max_f1(job, *each, "development")))


def chewing(data: Path, result: Result, trigger: Any) -> int:
    """Triggers on rat-chewing, scaled to rat-rest's median ripple envelope."""
    rate_hz = result.detector.rate_hz
    raw = np.load(data / "rat-chewing/rat-chewing.npy").reshape(-1, 1).astype(np.float32)
    lfp = signal.resample_poly(raw, round(rate_hz), 1000).astype(np.float32)
    lfp *= REST_ENVELOPE_UV / np.median(preset("thesis").envelope(lfp, rate_hz))
    warming_up = np.arange(len(lfp)) < result.detector.warmup_samples
    return len(Trigger(trigger, rate_hz).process(result.detector.runner().process(lfp), warming_up))


def with_interval(runs: dict[tuple[int, int], Any], name: str, digits: int) -> str:
    """Folds are resampled apart. Seeds share a fold's resamples, since they share its events."""
    draws = [
        np.array(each["draws"][name], dtype=float)[np.random.default_rng(fold).permutation(1000)]
        for (fold, _), each in runs.items()
    ]
    low, high = interval_95(np.mean(draws, axis=0))
    middle = mean([each["best_case"][name] for each in runs.values()])
    return f"{middle:.{digits}f} [{low:.{digits}f}, {high:.{digits}f}]"


def print_table(animal: str, results: dict[tuple[Any, ...], Any]) -> None:
    columns = ["Detector", "Max F1", "Latency there (ms)", "Budget latency (ms)"]
    columns += [f"Max F1 within {EARLY_MS[animal]} ms", "Deployed F1", "Deployed latency (ms)"]
    columns += ["Chewing triggers"] * (animal == "rat-rest")
    print(f"\n{animal}. {CREDIT}\n\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    rows = []
    for model in dict.fromkeys(task[1] for task in results):
        runs = {task[2:]: each for task, each in results.items() if task[:2] == (animal, model)}
        every = list(runs.values())
        cells = [model, with_interval(runs, "f1", 3), with_interval(runs, "latency_ms", 1)]
        cells += [
            f"{mean([each['budget_latency_ms'] for each in every]):.1f}",
            f"{mean([each['early_f1'] for each in every]):.2f}",
            f"{mean([each['deployed']['f1'] for each in every]):.2f}",
            f"{mean([each['deployed']['latency_ms'] for each in every]):.1f}",
            f"{mean([each['chewing'] for each in every]):.1f}",
        ]
        rows.append(cells[: len(columns)])
    for cells in sorted(rows, key=lambda cells: cells[1], reverse=True):
        print("| " + " | ".join("-" if cell == "nan" else cell for cell in cells) + " |")


def main() -> None:
    arguments = parser(__doc__, "headline")
    arguments.add_argument(
        "--models", nargs="+", default=[*NETWORKS, "pretrained", *VARIANTS, *BASELINES]
    )
    options = arguments.parse_args()
    tasks = [
        (animal, model, fold, seed)
        for model in options.models
        for seed in range(options.seeds if model in NETWORKS else 1)
        for animal in LABELS
        for fold in range(3)
    ]
    results = run_all(run, tasks, options)
    for animal in LABELS:
        print_table(animal, results)


if __name__ == "__main__":
    main()
