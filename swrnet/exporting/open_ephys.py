"""The script that runs a library inside the Open Ephys GUI's Python Processor."""

from pathlib import Path

from swrnet.exporting import c_code
from swrnet.runtime.guards import HEADSTAGE_RANGE_UV
from swrnet.runtime.log_format import LOG_COLUMNS, LOG_VERSION


def generate_script(model_path: Path, library_name: str, platform: str) -> dict[str, bytes]:
    """The GUI never imports two scripts of one name, so each model's script has its own."""
    model = c_code.describe(model_path)
    veto_level = model["trigger"]["veto_uv"]
    if veto_level and veto_level >= HEADSTAGE_RANGE_UV:  # so it is meant for an input in volts
        veto_level /= 1e6
    values = {
        "model": model,
        "library_name": library_name,
        "platform": platform,
        "veto_level": veto_level,
        "saturation_uv": model["trigger"]["saturation_uv"] or HEADSTAGE_RANGE_UV,
        "log_version": LOG_VERSION,
        "log_columns": LOG_COLUMNS.split(","),
    }
    return {f"swrnet_{model['id']}.py": c_code.render("open_ephys.py", values)}
