"""The stage that brings each channel to the level that its detector was fitted at."""

import math

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from swrnet.detectors.graph import Graph
from swrnet.detectors.level.frames import PIECES_PER_FRAME, Frames
from swrnet.detectors.level.freezing import FREEZE_CONSTANT, NEVER_S
from swrnet.detectors.level.trackers import TINY, Hum, Level
from swrnet.detectors.stages.formula import joined, name_of, traced
from swrnet.detectors.stages.stage import Stage

MAX_RATIO = 4.0
UNFITTED_REFERENCE_UV = 10.0
# A piece whose samples move less than this, on average and in reference levels, is flat.
FLAT_STEP = 2e-3
# The level's rows and the gain's come first in the memory, and outlast a gap.
N_KEPT_ROWS = len(Level._fields) + 1


class LevelFollower(Stage):
    """Gives `gain * (x - hum) + offset`, with the three set anew after each frame.

    The gain is the reference over the level. Hum has to go, or it would count as level. The offset
    keeps the output from jumping when the gain does. The state is a `(row, channel)` memory, the
    last frame of input, and how many samples of this frame have passed.
    """

    reference_uv: Tensor
    _hum_analysis: Tensor
    _band_analysis: Tensor
    _hum_in_band: Tensor
    _advance: Tensor
    _waves: Tensor

    def __init__(
        self,
        frames: Frames,
        n_channels: int,
        max_ratio: float = MAX_RATIO,
        freeze_after_s: float | None = None,
    ) -> None:
        super().__init__()
        self.frames, self.n_channels = frames, n_channels
        self.max_ratio, self.freeze_after_s = max_ratio, freeze_after_s
        self.register_buffer("reference_uv", torch.full([n_channels], UNFITTED_REFERENCE_UV))
        n, n_lines = frames.n_samples, len(frames.hum_hz)
        band = frames.band_analysis()
        fixed = {
            "_hum_analysis": frames.hum_analysis(),
            "_band_analysis": band,
            "_advance": 2 * np.pi * (frames.hum_hz[:, None] * frames.duration_s % 1),
            "_waves": np.c_[-frames.hum_waves(frames_ahead=1), np.ones(n)],
        }
        for name, values in fixed.items():
            self.register_buffer(name, torch.tensor(values).float().contiguous(), persistent=False)
        hum_in_band = self._band_terms(torch.tensor(frames.hum_waves().T).float()).T
        self.register_buffer("_hum_in_band", hum_in_band.contiguous(), persistent=False)
        # The level; the gain above its lowest; the sizes of the waves to add; the hum.
        self._rows = [1] * N_KEPT_ROWS + [2 * n_lines, 1] + [n_lines] * len(Hum._fields)
        self._applied = slice(N_KEPT_ROWS - 1, N_KEPT_ROWS + 2 * n_lines + 1)
        self._sizes = [sum(self._rows) * n_channels, n * n_channels, 1]
        self.state_size = sum(self._sizes)

    def measure(self, windows: Tensor) -> Tensor:
        """From `(frame * channel, time)` to what `step` needs of each."""
        pieces = windows.unflatten(-1, (PIECES_PER_FRAME, self.frames.piece_samples))
        movement = (pieces[..., 1:] - pieces[..., :-1]).abs().mean(-1, False).amin(-1, True)
        parts = [windows @ self._hum_analysis, self._band_terms(windows), movement]
        return joined([*parts, windows[..., -1:]], -1)

    def _band_terms(self, windows: Tensor) -> Tensor:
        shape = PIECES_PER_FRAME - 1, self.frames.piece_samples
        halves = windows[..., : -shape[1]], windows[..., shape[1] :]
        pairs = joined([half.unflatten(-1, shape) for half in halves], -1)
        return (pairs @ self._band_analysis).flatten(-2)

    def step(self, memory: Tensor, measured: Tensor, freeze_after_s: Tensor | float) -> Tensor:
        """The memory after one more frame. Both are `(row, channel)`."""
        *kept, extra_gain, _, offset, real, imaginary, drift, noise = memory.split(self._rows, -2)
        level, n_lines, bound = Level(*kept), len(self._advance), math.log(self.max_ratio)
        sizes = [n_lines, n_lines, len(self._hum_in_band), 1, 1]
        *seen, band, movement, newest = (measured / self.reference_uv).split(sizes, -2)
        live = (movement / FLAT_STEP - 1.0).clamp(0.0, 1.0)
        hum = Hum(real, imaginary, drift, noise).step(seen[0], seen[1], self._advance)
        phasors = joined(hum.to_remove(), -2) * live
        band = band - self._hum_in_band @ phasors
        amplitudes = (self._piece_sums() @ (band * band) + TINY).log() * 0.5
        in_band, above_band = amplitudes.split([PIECES_PER_FRAME - 1] * 2, -2)
        learning = (freeze_after_s / self.frames.duration_s - level.age).clamp(0.0, 1.0)
        level = level.step(in_band, above_band, live * learning, bound)
        gain = level.gain(bound)
        new_extra = gain - 1 / self.max_ratio
        offset = offset + (extra_gain - new_extra) * newest * self.reference_uv
        return joined([*level, new_extra, phasors * (gain * self.reference_uv), offset, *hum], -2)

    def _piece_sums(self) -> Tensor:
        """From squared terms to each piece's power in the band, and then to that above it."""
        each = torch.eye(2 * (PIECES_PER_FRAME - 1)).to(self._waves)
        by_band = torch.cat([each[0::2], each[1::2]])
        return by_band.repeat_interleave(self._band_analysis.shape[1] // 2, dim=1)

    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        n, (n_batch, n_samples, n_channels) = self.frames.n_samples, x.shape
        memory, history, clock = state.split(self._sizes, dim=1)
        padded = torch.cat([history.unflatten(1, (-1, n_channels)), x], dim=1)
        batch, times = (torch.arange(size, device=x.device) for size in (n_batch, n_samples + 1))
        batch, positions = batch[:, None], clock.long() + times
        memories = [memory.unflatten(1, (-1, n_channels))]
        if n_frames := int(positions.max()) // n:
            starts = n - clock.long() + times[::n][:n_frames]
            windows = functional.pad(padded, (0, 0, 0, n)).unfold(1, n, 1)[batch, starts]
            for measured in self.measure(windows).mT.unbind(1):
                memories.append(self.step(memories[-1], measured, self.freeze_after_s or NEVER_S))
        table = torch.stack(memories, dim=1)
        extra_gain, sizes = table[:, :, self._applied].tensor_split([1], dim=2)
        added = (self._waves @ sizes).flatten(1, 2)[batch, positions[:, :-1]]
        gain = extra_gain[batch, positions[:, :-1] // n, 0] + 1 / self.max_ratio
        after = [table[batch, positions[:, -1:] // n], padded[:, -n:], positions[:, -1:] % n]
        return gain * x + added, torch.cat([each.flatten(1).to(x) for each in after], dim=1)

    def to_onnx(self, graph: Graph, x: str) -> str:
        """Most short blocks end no frame, and an `If` spares them nearly all of the work."""
        n = self.frames.n_samples
        memory = graph.take_state(sum(self._rows), self.n_channels)
        padded = graph.op("Concat", graph.take_state(n, self.n_channels), x, axis=0)
        first = graph.cast(graph.take_state(1), np.int64)
        stop = graph.op("Add", first, graph.op("Shape", x, end=1))
        freeze_after_s = graph.constant(FREEZE_CONSTANT, self.freeze_after_s or NEVER_S)
        general, short = graph.inner(), graph.inner()
        table = self._memories(general, x, padded, first, memory, freeze_after_s)
        y, memory = graph.shortcut(
            graph.op("Less", stop, [n]),
            (short, [self._within_frame(short, x, first, stop, memory), memory]),
            (general, self._across_frames(general, x, first, stop, table)),
            [("time", self.n_channels), (sum(self._rows), self.n_channels)],
        )
        graph.keep_state(memory)
        graph.keep_state(graph.op("Slice", padded, [-n], [2**62], [0]))
        graph.keep_state(graph.cast(graph.op("Mod", stop, [n]), np.float32))
        return y

    def _within_frame(self, graph: Graph, x: str, first: str, stop: str, memory: str) -> str:
        gain_row, stop_row = self._applied.start, self._applied.stop
        extra_gain = graph.op("Slice", memory, [gain_row], [gain_row + 1])
        scaled = graph.op("Mul", x, graph.op("Add", extra_gain, 1 / self.max_ratio))
        sizes = graph.op("Slice", memory, [gain_row + 1], [stop_row])
        return graph.op("Gemm", graph.op("Slice", self._waves, first, stop), sizes, scaled)

    def _memories(
        self, graph: Graph, x: str, padded: str, first: str, memory: str, freeze_after_s: str
    ) -> str:
        """`(frame, row, channel)`: the memory now, and after each frame that could end in `x`."""
        n, n_channels, body = self.frames.n_samples, self.n_channels, graph.inner()
        starts = graph.op("Reshape", graph.op("Sub", graph.times(x, n), first), [-1, 1])
        padded = graph.op("Concat", padded, np.zeros((n, n_channels)), axis=0)
        windows = graph.op("Gather", padded, graph.op("Add", starts, range(n, 2 * n)))
        windows = graph.op("Reshape", graph.op("Transpose", windows, perm=[0, 2, 1]), [-1, n])
        n_measured = self._hum_analysis.shape[1] + len(self._hum_in_band) + 2
        measured = name_of(self.measure(traced(graph, windows)))
        measured = graph.op("Reshape", measured, [-1, n_channels, n_measured])
        inputs, shape = [body.name(), body.name()], (sum(self._rows), n_channels)
        after = name_of(self.step(*(traced(body, name) for name in (*inputs, freeze_after_s))))
        step = body.subgraph(
            dict(zip(inputs, [shape, (n_measured, n_channels)], strict=True)), [(after, shape)] * 2
        )
        measured = graph.op("Transpose", measured, perm=[0, 2, 1])
        later = graph.ops("Scan", 2, memory, measured, body=step, num_scan_inputs=1)[1]
        return graph.op("Concat", graph.op("Unsqueeze", memory, [0]), later, axis=0)

    def _across_frames(self, graph: Graph, x: str, first: str, stop: str, table: str) -> list[str]:
        n, gain_row, flat = self.frames.n_samples, self._applied.start, [-1, self.n_channels]
        positions = graph.op("Add", graph.times(x), first)
        frame = graph.op("Div", positions, [n])
        extra_gain, sizes = (
            graph.op("Gather", graph.op("Slice", table, [start], [end], [1]), frame)
            for start, end in ((gain_row, gain_row + 1), (gain_row + 1, self._applied.stop))
        )
        waves = graph.op("Gather", self._waves[:, None], graph.op("Mod", positions, [n]))
        added = graph.op("Reshape", graph.op("MatMul", waves, sizes), flat)
        gain = graph.op("Add", graph.op("Reshape", extra_gain, flat), 1 / self.max_ratio)
        last = graph.op("Gather", table, graph.op("Div", stop, [n]))
        return [graph.op("Add", graph.op("Mul", x, gain), added), graph.op("Reshape", last, flat)]
