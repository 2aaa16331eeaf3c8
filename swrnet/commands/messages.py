"""Short messages for the errors that a user can fix."""

import re

from hydra.errors import HydraException, MissingConfigException
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from swrnet.errors import InputError


def explain(error: BaseException, command: str) -> str | None:
    """None means a fault in swrnet, which deserves its traceback."""
    hint = f"`swrnet {command} --help` lists the keys."
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MissingMandatoryValue):
        return f"{command} needs {error.full_key}=... {hint}"
    if isinstance(error, MissingConfigException) and error.options:
        return f"There is no {error.missing_cfg_file}. Choose from: {', '.join(error.options)}."
    if isinstance(error, HydraException | OmegaConfBaseException):
        unknown = re.match(r"Could not override '([^']*)'", str(error))
        cause = f"Unknown key {unknown[1]}" if unknown else str(error).splitlines()[0].rstrip(".")
        return f"{cause}. {hint}"
    if isinstance(error, OSError):
        return f"{error.strerror or error}{f': {error.filename}' if error.filename else ''}."
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer data.channels, or a lower data.model_rate_hz."
    if isinstance(error, ModuleNotFoundError) and not str(error.name).startswith("swrnet"):
        return f"{command} needs the package {error.name}, which is not installed. See the README."
    return None
