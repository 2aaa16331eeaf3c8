"""`swrnet detect`"""

from pathlib import Path

from swrnet.commands.config import Config, command
from swrnet.files import check_free


@command("detect")
def main(config: Config) -> None:
    import numpy as np

    from swrnet.recordings.event_files import write_triggers
    from swrnet.runtime import StreamingDetector
    from swrnet.workflows.data import DataSettings

    out = Path(str(config["out"]))
    check_free(out, config["overwrite"])
    recording = DataSettings.parse(config["data"]).open()
    detector = StreamingDetector(config["onnx"], recording.rate_hz, config["data"]["channels"])
    samples = np.concatenate([detector.process(block).triggers for block in recording.blocks()])
    write_triggers(out, samples / recording.rate_hz, {"sample": samples})
    print(f"{len(samples)} triggers: {out}")
