"""What the studies of the papers' methods share."""

from pathlib import Path

from protocol import make_job

from swrnet.api.training import measure
from swrnet.data.labelled import list_recordings
from swrnet.detectors import build_detector
from swrnet.recordings import write_events
from swrnet.training.fitting import fit_detector
from swrnet.training.preparation import model_rate_hz, prepare_corpus


def unfitted(name, rate_hz, n_channels, **changes):
    model = make_job([f"model={name}"]).model
    return build_detector(model.kind, model.detector_settings | changes, rate_hz, n_channels)


def with_events(job, events, folder):
    """The job with these events as its labels."""
    path = Path(folder) / "events.csv"
    write_events(path, events)
    return job.changed(labels=job.labels.changed(path=str(path)))


def run(job):
    """What `swrnet train` measures, without writing a run."""
    sources = list_recordings(job.data, job.labels)
    corpus = prepare_corpus(job, sources, model_rate_hz(job, sources))
    return measure(job, fit_detector(job, corpus), corpus)


def triggers_s(result):
    """Over the whole recording, at the threshold that was chosen without the test part."""
    return result.scored[0].track.trigger_times_s(result.assessment.trigger)


def print_table(header, rows):
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
