"""placeholder"""

from collections.abc import Sequence

from swrnet.detectors.detector import AnyDetector
from swrnet.training.recipe import TrainerSettings
from swrnet.training.session import Session


def train_network(
    detector: AnyDetector,
    sessions: Sequence[Session],
    settings: TrainerSettings,
    seed: int,
    folder: object,
) -> None:
    return None
