"""`swrnet evaluate`"""

from swrnet.commands.config import Config, command


@command("evaluate")
def main(config: Config) -> None:
    from swrnet.labelling.labels import LabelSettings, make_labels
    from swrnet.reports.tables import terminal_table
    from swrnet.runtime.model_file import load_model
    from swrnet.scoring.curves import ScoringSettings
    from swrnet.training.run_folder import RunFolder
    from swrnet.workflows.data import DataSettings
    from swrnet.workflows.evaluate import evaluate

    network, info = load_model(RunFolder(str(config["run"])).require_finished().model)
    recording = DataSettings.parse(config["data"]).open()
    labels = make_labels(recording, LabelSettings.parse(config["labels"]))
    summary = evaluate(network, info, recording, labels, ScoringSettings.parse(config["scoring"]))
    print(terminal_table({info.model: summary}))
