"""How good a network's scores are on a batch."""

import torch
from torch import Tensor
from torch.nn import functional

from swrnet.training.batches import Batch

LATE_WEIGHT = 0.08
EVENT_WEIGHT = 0.05
NEVER = -30.0


def detection_loss(scores: Tensor, batch: Batch, earliness: float) -> Tensor:
    """Cross-entropy by sample, in which the late part of an event hardly counts; and by window,
    since one crossing makes a hit or a false trigger.
    """
    deadline = 2 ** (1 - 3 * earliness)
    lateness = batch.target * torch.sigmoid((batch.age - deadline) * 13)
    weight = 1 - (1 - LATE_WEIGHT) * lateness
    by_sample = functional.binary_cross_entropy_with_logits(scores, batch.target, weight)
    inside = batch.target > 0
    timely = inside & (batch.age < 2 * deadline)
    seen_enough = (timely & (batch.age > min(0.5, deadline))).any(dim=1)
    missed = functional.softplus(-torch.where(timely, scores, NEVER).amax(dim=1)) * seen_enough
    false = functional.softplus(torch.where(inside, NEVER, scores).amax(dim=1))
    return by_sample + EVENT_WEIGHT * (missed + false).mean()
