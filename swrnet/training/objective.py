"""What a network is trained to do, as a Lightning module."""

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
    """Where a network ends in our recurrent layer and a readout, a second head on that layer,
    which is not exported, estimates the offline envelope.
    """

    def __init__(self, detector: AnyDetector, earliness: float) -> None:
        super().__init__()
        self.detector, self.earliness = detector, earliness
        *_, before_last, _ = detector.stages
        self.envelope_head = (
            nn.Linear(before_last.width, 1) if isinstance(before_last, Recurrent) else None
        )
        self._carried: Tensor | None = None

    def training_step(self, batch: Batch) -> Tensor:
        scores, hidden, state = self._run(batch, self._carried)
        # Carrying the recurrent state over teaches it to run for ever, as it must on the rig.
        self._carried = state.detach() * (
            torch.rand(len(state), 1, device=state.device) < CARRIED_SHARE
        )
        loss = detection_loss(scores, batch, self.earliness)
        self.log("loss/train", loss, on_step=False, on_epoch=True, batch_size=len(scores))
        if self.envelope_head is None:
            return loss
        estimate, known = self.envelope_head(hidden)[..., 0], ~batch.envelope.isnan()
        wanted = torch.log(batch.envelope.nan_to_num() + 0.2)
        error = functional.smooth_l1_loss(estimate, wanted, reduction="none", beta=0.1) * known
        return loss + ENVELOPE_WEIGHT * error.mean()

    def validation_step(self, batch: Batch) -> None:
        self.log("loss/validation", self.validation_loss(batch), batch_size=len(batch.lfp))

    def validation_loss(self, batch: Batch) -> Tensor:
        return detection_loss(self._run(batch, None)[0], batch, self.earliness)

    def _run(self, batch: Batch, carried: Tensor | None) -> tuple[Tensor, Tensor, Tensor]:
        """Scores and the last stage's input past the warm-up, and the state to carry over."""
        x = hidden = batch.lfp
        kept = x.new_zeros(len(x), 0)
        for stage in self.detector.stages:
            hidden = x
            if stage.learned_state:
                state = x.new_zeros(len(x), stage.state_size) if carried is None else carried
                x, kept = stage(x, state)
            else:
                x = stage.from_rest(x)
        counted = slice(-batch.target.shape[1], None)
        return x[:, counted, 0], hidden[:, counted], kept
