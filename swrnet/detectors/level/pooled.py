"""Followers for the pretrained models, which know nothing of the animal's channels.

The labellers add up the channels' power, so a large channel counts for more. These give all
channels one gain, which keeps that so.
"""

import math

import torch
from torch import Tensor

from swrnet.detectors.level.follower import LevelFollower
from swrnet.detectors.level.trackers import TINY, Level

# The consensus labeller's threshold lies this many SDs above the envelope's mean.
DEVIATIONS = 3.0
# In multiples of the level: the envelope's usual mean and mean square, and how far each may count.
USUAL_MEAN, USUAL_SQUARE, MAX_ENVELOPE = 1.15, 1.48, 8.0
USUAL_CRITERION = USUAL_MEAN + DEVIATIONS * math.sqrt(USUAL_SQUARE - USUAL_MEAN**2)
# The lower bound keeps a long time without ripples from turning noise into events.
MIN_CRITERION, MAX_CRITERION = 1.9, 4.5
# For ripples, the usual values count as 20 s of signal, and the memory is 10 minutes.
USUAL_FRAMES, MEMORY_FRAMES = 100.0, 3000.0


class PooledFollower(LevelFollower):
    """Follows the RMS of the channels' levels. One that has always been flat counts as 0."""

    def gain(self, level: Level, pieces: Tensor, trust: Tensor, *more: Tensor) -> list[Tensor]:
        return [self._common_gain(level)]

    def _common_gain(self, level: Level) -> Tensor:
        doubt = level.doubt()
        known = (1.0 - doubt) / (1.0 - doubt.amin(-1, True) + TINY)
        power = ((level.log_ratio * 2.0).exp() * known).mean(-1, True)
        log_ratio = power.clamp_min(self.max_ratio**-2).log() * 0.5
        sure = 1.0 - doubt.amin(-1, True)
        gain = ((sure - 1.0) * math.log(self.max_ratio) - log_ratio * sure).exp()
        return gain * torch.ones(self.n_channels).to(self.reference_uv)


class ConsensusFollower(PooledFollower):
    """Follows the consensus labeller's own criterion: the summed envelope's mean plus 3 SD.

    Between animals that lies at two to four times the level, since ripples add to the SD.
    """

    n_level_rows = LevelFollower.n_level_rows + 3

    def gain(self, level: Level, pieces: Tensor, trust: Tensor, *more: Tensor) -> list[Tensor]:
        n_frames, extra_mean, extra_square = more
        gain, sure = self._common_gain(level), 1.0 - level.doubt()
        trust = (trust * sure * sure).mean(-1, True) / (sure.mean(-1, True) + TINY)
        envelope = ((pieces * 2.0).exp().mean(-1, True).sqrt() * gain).clamp(0.0, MAX_ENVELOPE)
        n_frames = (n_frames + trust).clamp(0.0, MEMORY_FRAMES)
        rate = trust / (n_frames + USUAL_FRAMES)
        extra_mean = extra_mean + rate * (envelope.mean(-2, True) - USUAL_MEAN - extra_mean)
        square = (envelope * envelope).mean(-2, True)
        extra_square = extra_square + rate * (square - USUAL_SQUARE - extra_square)
        mean = extra_mean + USUAL_MEAN
        deviation = (extra_square + USUAL_SQUARE - mean * mean).clamp_min(TINY).sqrt()
        criterion = (mean + deviation * DEVIATIONS).clamp(MIN_CRITERION, MAX_CRITERION)
        return [gain * USUAL_CRITERION / criterion, n_frames, extra_mean, extra_square]
