"""`swrnet label`"""

import os
import shlex
import subprocess
from pathlib import Path

from swrnet.commands.config import Config, command
from swrnet.errors import InputError
from swrnet.files import check_free


@command("label")
def main(config: Config) -> None:
    from swrnet.labelling.labels import LabelSettings, make_labels
    from swrnet.recordings.event_files import write_events
    from swrnet.workflows import votes
    from swrnet.workflows.data import DataSettings

    out = Path(str(config["out"]))
    check_free(out, config["overwrite"])
    voting = votes.VoteSettings.parse({key: config[key] for key in votes.VoteSettings.model_fields})
    if voting.votes is None and voting != votes.VoteSettings():
        raise InputError("agree=, people= and tune= need votes=FOLDER, from `swrnet review`.")
    tuned_path = voting.tune and votes.tuned_config_path(voting, config["overwrite"])
    settings = LabelSettings.parse(config["labels"])
    recording = DataSettings.parse(config["data"]).open()
    if voting.votes is None:
        labels = make_labels(recording, settings)
    else:
        consensus = votes.read_consensus(recording, voting)
        print(votes.describe_consensus(consensus), flush=True)
        if not tuned_path:
            votes.write_consensus(out, consensus)
            print(f"Wrote {out}, for labels.path.")
            return
        tuning, labels = votes.tune_labels(recording, settings, consensus, tuned_path)
        print(f"\n{votes.describe_tuning(tuning, settings.name)}\n")
    write_events(out, labels.events)
    print(f"{len(labels.events)} events on channels {labels.channels} of {recording.name}: {out}")
    if tuned_path:
        print(f"Wrote {tuned_path}. To use it, with label or with train:")
        print(f"  {_use_tuned(config, tuned_path)}")


def _use_tuned(config: Config, path: Path) -> str:
    from hydra.core.hydra_config import HydraConfig

    data = [word for word in HydraConfig.get().overrides.task if word.startswith(("data", "seed="))]
    plain = [
        f"data.path={config['data']['path']}" if w.startswith("data.path=") else w for w in data
    ]
    words = ["swrnet", "train", "--config-dir", str(path.parents[1]), f"labels={path.stem}", *plain]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
