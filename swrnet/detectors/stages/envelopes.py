"""Causal envelopes and running statistics (Sethi and Kemere 2014; Jadhav et al. 2012).

Each recursion is a plain loop in PyTorch and a single recurrent node in ONNX, which runs many
times faster than a `Scan` does.
"""

import numpy as np
import torch
from torch import Tensor

from swrnet.detectors.graph import Graph
from swrnet.detectors.stages.fir import channel_fir
from swrnet.detectors.stages.formula import Formula, RunStage
from swrnet.detectors.stages.iir import Iir
from swrnet.detectors.stages.stage import Stage

FALLING_GAIN, RISING_GAIN, N_GAINS = 0.2, 1.2, 20
# A dead channel's running deviation would fall to zero. It stops at this share of the usual level.
MIN_DEVIATION = 0.05


class TwoSampleEnvelope(Formula):
    """The amplitude of the sinusoid, of a given frequency, through the last two samples."""

    def __init__(self, frequency_hz: float, rate_hz: float, n_channels: int) -> None:
        angle = 2 * np.pi * frequency_hz / rate_hz
        taps = np.array([-1 / np.tan(angle), 1 / np.sin(angle)])
        super().__init__(quadrature=channel_fir(taps, n_channels))

    def formula(self, x: Tensor, run: RunStage) -> Tensor:
        quadrature = run(self.parts[0], x)
        return (x * x + quadrature * quadrature).sqrt()


class AdaptiveEnvelope(Stage):
    """Follows a rectified signal of about unit mean, with a gain that grows while the signal rises.

    The state holds, by channel, the envelope and how far the last 19 gains were above 0.2.
    The switch from falling to rising is spread over `switch_width`. A hard one would let a rounding
    error change the gain, and no two runtimes would agree.
    """

    settling_samples = 64

    def __init__(self, n_channels: int, switch_width: float = 0.01) -> None:
        super().__init__()
        self.n_channels, self.switch_width = n_channels, switch_width
        self.state_size = n_channels * N_GAINS

    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        envelope, extra = state.unflatten(1, (-1, N_GAINS)).split([1, N_GAINS - 1], dim=2)
        outputs = []
        for sample in x[..., None].unbind(1):
            rise = sample - envelope
            envelope = envelope + (FALLING_GAIN + extra[..., :1]).clamp(max=1) * rise
            rising = (0.5 + rise / self.switch_width).clamp(0, 1)
            mean = (extra.sum(dim=2, keepdim=True) + RISING_GAIN - FALLING_GAIN) / N_GAINS
            extra = torch.cat([rising * mean, extra[..., :-1]], dim=2)
            outputs.append(envelope[..., 0])
        return torch.stack(outputs, dim=1), torch.cat([envelope, extra], dim=2).flatten(1)

    def to_onnx(self, graph: Graph, x: str) -> str:
        """A GRU with linear gates: its update gate is 1 - gain, its reset gate the switch."""
        update, reset, new, older = 0, 1, 2, np.arange(2, N_GAINS)
        w, r = np.zeros((3, N_GAINS)), np.zeros((3, N_GAINS, N_GAINS))
        bias = np.zeros((2, 3, N_GAINS))
        w[new, 0], r[update, 0, 1], bias[1, update, 0] = 1, -1, 1 - FALLING_GAIN
        w[reset, 1], r[reset, 1, 0] = 1 / self.switch_width, -1 / self.switch_width
        r[new, 1, 1:], bias[1, new, 1] = 1 / N_GAINS, (RISING_GAIN - FALLING_GAIN) / N_GAINS
        r[new, older, older - 1], bias[1, reset, older], bias[1, reset, 1] = 1, 1, 0.5
        states, last = graph.ops(
            "GRU",
            2,
            graph.op("Reshape", x, [-1, self.n_channels, 1]),
            w.reshape(1, -1, 1),
            r.reshape(1, -1, N_GAINS),
            bias.reshape(1, -1),
            "",
            graph.take_state(1, self.n_channels, N_GAINS),
            hidden_size=N_GAINS,
            linear_before_reset=1,
            activations=["HardSigmoid", "Affine"],
            activation_alpha=[1.0, 1.0],
            activation_beta=[0.0, 0.0],
        )
        graph.keep_state(last)
        return graph.op("Reshape", graph.op("Slice", states, [0], [1], [3]), [-1, self.n_channels])


class EnvelopeInDeviations(Formula):
    """How far the adaptive envelope of a rectified signal lies above that signal's mean, in mean
    absolute deviations. With `memory_samples`, both follow the signal, from their fitted values.
    """

    mean: Tensor
    deviation: Tensor

    def __init__(self, n_channels: int, memory_samples: float) -> None:
        parts: dict[str, Stage] = {"envelope": AdaptiveEnvelope(n_channels)}
        weight = 1 / memory_samples if memory_samples else 0.0
        if memory_samples:
            for name, taps in (("past_mean", [0, weight]), ("spread", [weight, 0])):
                sos = np.array([[*taps, 0, 1, weight - 1, 0]])
                parts[name] = Iir([sos], n_channels, settling_samples=0)
        super().__init__(**parts)
        self.weight = weight
        self.register_buffer("mean", torch.ones(n_channels))
        self.register_buffer("deviation", torch.ones(n_channels))

    def formula(self, x: Tensor, run: RunStage) -> Tensor:
        envelope, mean, deviation = run(self.parts[0], x), self.mean, self.deviation
        if self.weight:
            # The filters hold only the change from the fitted values, so the zero state is settled.
            past_mean = run(self.parts[1], x - mean) + mean
            surprise = x - past_mean
            deviation = run(self.parts[2], surprise.abs() - deviation) + deviation
            mean = past_mean + surprise * self.weight
        return (envelope - mean) / deviation.clamp_min(MIN_DEVIATION)


class CappedSum(Stage):
    """Each feature's running sum, less `drift` a sample, kept between 0 and `cap`."""

    def __init__(self, n_features: int, drift: float, cap: float, settling_samples: int) -> None:
        super().__init__()
        self.drift, self.cap = drift, cap
        self.state_size, self.settling_samples = n_features, settling_samples

    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        outputs = []
        for sample in x.unbind(1):
            state = (state + (sample - self.drift)).clamp(0, self.cap)
            outputs.append(state)
        return torch.stack(outputs, dim=1), state

    def to_onnx(self, graph: Graph, x: str) -> str:
        one = np.ones((1, 1, 1))
        states, last = graph.ops(
            "RNN",
            2,
            graph.op("Reshape", graph.op("Sub", x, self.drift), [-1, self.state_size, 1]),
            one,
            one,
            "",
            "",
            graph.take_state(1, self.state_size, 1),
            hidden_size=1,
            activations=["Relu"],
            clip=float(self.cap),
        )
        graph.keep_state(last)
        return graph.op("Reshape", states, [-1, self.state_size])
