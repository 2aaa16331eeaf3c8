"""What a network is trained to do, as a Lightning module."""

from typing import Any

import torch
from lightning import LightningModule
from torch import Tensor, nn
from torch.nn import functional

from swrnet.detectors.detector import AnyDetector
from swrnet.detectors.stages.recurrent import Recurrent
from swrnet.training.batches import Batch
from swrnet.training.loss import detection_loss

ENVELOPE_WEIGHT = 0.3
CARRIED_SHARE = 0.8


class Objective(LightningModule):
    """A second head, which is not exported, estimates the offline envelope."""

    def __init__(self, detector: AnyDetector, earliness: float) -> None:
        super().__init__()
        self.detector, self.earliness = detector, earliness
        self.envelope_head = nn.Linear(_recurrent(detector).width, 1)
        self._carried: Tensor | None = None

    def training_step(self, batch: Batch) -> Tensor:
        scores, hidden, state = self._run(batch, self._carried)
        # Carrying the recurrent state over teaches it to run for ever, as it must on the rig.
        self._carried = state.detach() * (
            torch.rand(len(state), 1, device=state.device) < CARRIED_SHARE
        )
        estimate, known = self.envelope_head(hidden)[..., 0], ~batch.envelope.isnan()
        wanted = torch.log(batch.envelope.nan_to_num() + 0.2)
        error = functional.smooth_l1_loss(estimate, wanted, reduction="none", beta=0.1) * known
        loss = detection_loss(scores, batch, self.earliness)
        self.log("loss/train", loss, on_step=False, on_epoch=True, batch_size=len(scores))
        return loss + ENVELOPE_WEIGHT * error.mean()

    def validation_step(self, batch: Batch) -> None:
        loss = detection_loss(self._run(batch, None)[0], batch, self.earliness)
        self.log("loss/validation", loss, batch_size=len(batch.lfp))

    def _run(self, batch: Batch, carried: Tensor | None) -> tuple[Tensor, Tensor, Tensor]:
        """Scores and recurrent outputs past the warm-up, and the recurrent layer's last state."""
        *front, recurrent, readout = self.detector.stages
        x: Any = batch.lfp
        for stage in front:
            x = stage.from_rest(x)
        hidden, state = recurrent(
            x, x.new_zeros(len(x), recurrent.state_size) if carried is None else carried
        )
        hidden = hidden[:, -batch.target.shape[1] :]
        return readout.from_rest(hidden)[..., 0], hidden, state


def _recurrent(detector: AnyDetector) -> Recurrent:
    *_, recurrent, _ = detector.stages
    assert isinstance(recurrent, Recurrent), "a network ends in a recurrent layer and a readout"
    return recurrent
