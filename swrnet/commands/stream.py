"""`swrnet stream`"""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from swrnet.commands import model_use
from swrnet.commands.config import Config, command
from swrnet.errors import InputError

if TYPE_CHECKING:
    from swrnet.rig.sinks.sink import Sink
    from swrnet.rig.sources.source import Source


@command("stream")
def main(config: Config) -> None:
    from swrnet.rig.session import SessionSettings, run_session
    from swrnet.rig.stopping import stop_on_signals
    from swrnet.runtime import StreamingDetector

    settings = SessionSettings.parse({key: config[key] for key in SessionSettings.model_fields})
    _check_ports(config)
    source, sinks = _source(config), _sinks(config.get("sink") or {})
    path, trigger = str(config["onnx"]), model_use.trigger_changes(config)
    detector = StreamingDetector(path, None, model_use.remapped_channels(config), trigger)
    if source.saturation_uv and not detector.info.trigger.saturation_uv:
        trigger = {"saturation_uv": source.saturation_uv} | trigger
        detector = StreamingDetector(path, None, detector.channels, trigger)
    source.match_veto_unit(detector)
    out = config["out"] or f"stream-{datetime.now():%Y-%m-%d_%H-%M-%S}.csv"
    with stop_on_signals() as stop:
        run_session(detector, source, sinks, Path(str(out)), settings, stop)


def _source(config: Config) -> "Source":
    from swrnet.recordings.readers.options import ReadOptions
    from swrnet.rig.sources import local, open_ephys

    values = dict(config["source"])
    name = values.pop("name")
    if name == "replay":
        recording = model_use.data_settings(config, "source=replay").open()
        return local.Replay(local.ReplaySettings.parse(values), recording)
    stated = {"n_channels", "gain_uv", "dtype"} if name == "stdin" else set()
    model_use.refuse_unused("data", {"channels", "rate_hz", *stated}, f"source={name}")
    data = ReadOptions.parse({key: config["data"][key] for key in ReadOptions.model_fields})
    if name == "stdin":
        return local.StandardInput(data)
    if name == "falcon":
        return open_ephys.FalconOutput(open_ephys.PluginSettings.parse(values), data.rate_hz)
    if name == "zmq":
        return open_ephys.ZmqInterface(open_ephys.ZmqSettings.parse(values), data.rate_hz)
    raise InputError(f"There is no source {name}. Choose from: falcon, zmq, stdin, replay.")


def _sinks(chosen: Config) -> list["Sink"]:
    from swrnet.rig.sinks.network_events import NetworkEvents, NetworkEventsSettings
    from swrnet.rig.sinks.serial_port import OneByte, PulsePal, PulsePalSettings, SerialSettings
    from swrnet.rig.sinks.sink import StandardOutput

    makers = {
        "network_events": lambda values: NetworkEvents(NetworkEventsSettings.parse(values)),
        "serial": lambda values: OneByte(SerialSettings.parse(values)),
        "pulse_pal": lambda values: PulsePal(PulsePalSettings.parse(values)),
        "stdout": lambda values: StandardOutput(),
    }
    if not chosen or not set(chosen) <= set(makers):
        raise InputError(f"Give sink= one or more of: {', '.join(makers)}.")
    return [makers[name](values) for name, values in chosen.items()]


def _check_ports(config: Config) -> None:
    source, sink = config["source"], (config.get("sink") or {}).get("network_events")
    if sink and (sink["host"], sink["port"]) == (source.get("host"), source.get("port")):
        raise InputError(
            f"The source and Network Events cannot share port {sink['port']}. Move Network Events "
            "in the GUI, say to 5560, and give sink.network_events.port=5560."
        )
