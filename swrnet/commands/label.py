"""`swrnet label`"""

from pathlib import Path

from swrnet.commands.config import Config, command
from swrnet.files import check_free


@command("label")
def main(config: Config) -> None:
    from swrnet.labelling.labels import LabelSettings, make_labels
    from swrnet.recordings.event_files import write_events
    from swrnet.workflows.data import DataSettings

    out = Path(str(config["out"]))
    check_free(out, config["overwrite"])
    recording = DataSettings.parse(config["data"]).open()
    labels = make_labels(recording, LabelSettings.parse(config["labels"]))
    write_events(out, labels.events)
    print(f"{len(labels.events)} events on channels {labels.channels} of {recording.name}: {out}")
