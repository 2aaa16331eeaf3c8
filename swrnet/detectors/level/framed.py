"""A stage whose gain changes once a frame, for blocks of any length, in PyTorch and in ONNX."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from swrnet.detectors.graph import Graph
from swrnet.detectors.level.freezing import FREEZE_CONSTANT, NEVER_S
from swrnet.detectors.stages.formula import name_of, traced
from swrnet.detectors.stages.stage import Stage


class FramedGain(Stage):
    """Gives `gain * x + waves @ sizes`. `waves` is `(time in the frame, wave)`.

    The state is a `(row, channel)` memory of `n_rows`, the last frame of input, and how many
    samples of this frame have passed. Row `gain_row` of the memory is the gain less `lowest_gain`,
    and the sizes follow. A subclass says how to `measure` a frame and to `step` the memory on.
    """

    _waves: Tensor

    def __init__(
        self, waves: np.ndarray, n_channels: int, n_rows: int, gain_row: int, lowest_gain: float
    ) -> None:
        super().__init__()
        self.register_buffer("_waves", torch.tensor(waves).float(), persistent=False)
        self.n_channels, self.n_rows, self.lowest_gain = n_channels, n_rows, lowest_gain
        self.freeze_after_s: float | None = None
        self._applied = slice(gain_row, gain_row + 1 + waves.shape[1])
        self._sizes = [n_rows * n_channels, len(waves) * n_channels, 1]
        self.state_size = sum(self._sizes)

    def measure(self, frames: Tensor) -> Tensor:
        """From `(frame, time)` to `(frame, row)`. Like `step`, it must take ONNX symbols too."""
        raise NotImplementedError

    def step(self, memory: Tensor, measured: Tensor, freeze_after_s: Tensor | float) -> Tensor:
        """The memory after one more frame. Both are `(row, channel)`."""
        raise NotImplementedError

    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        n, (n_batch, n_samples, n_channels) = len(self._waves), x.shape
        memory, history, clock = state.split(self._sizes, dim=1)
        padded = torch.cat([history.unflatten(1, (-1, n_channels)), x], dim=1)
        batch, times = (torch.arange(size, device=x.device) for size in (n_batch, n_samples + 1))
        batch, positions = batch[:, None], clock.long() + times
        memories = [memory.unflatten(1, (-1, n_channels))]
        if n_frames := int(positions.max()) // n:
            starts = n - clock.long() + times[::n][:n_frames]
            frames = functional.pad(padded, (0, 0, 0, n)).unfold(1, n, 1)[batch, starts]
            for measured in self.measure(frames).mT.unbind(1):
                memories.append(self.step(memories[-1], measured, self.freeze_after_s or NEVER_S))
        table = torch.stack(memories, dim=1)
        extra_gain, sizes = table[:, :, self._applied].tensor_split([1], dim=2)
        added = (self._waves @ sizes).flatten(1, 2)[batch, positions[:, :-1]]
        gain = extra_gain[batch, positions[:, :-1] // n, 0] + self.lowest_gain
        after = [table[batch, positions[:, -1:] // n], padded[:, -n:], positions[:, -1:] % n]
        return gain * x + added, torch.cat([each.flatten(1).to(x) for each in after], dim=1)

    def to_onnx(self, graph: Graph, x: str) -> str:
        """Most short blocks end no frame, and an `If` spares them nearly all of the work."""
        n = len(self._waves)
        memory = graph.take_state(self.n_rows, self.n_channels)
        padded = graph.op("Concat", graph.take_state(n, self.n_channels), x, axis=0)
        first = graph.cast(graph.take_state(1), np.int64)
        stop = graph.op("Add", first, graph.op("Shape", x, end=1))
        freeze_after_s = graph.constant(FREEZE_CONSTANT, self.freeze_after_s or NEVER_S)
        general, short = graph.inner(), graph.inner()
        table = self._memories(general, x, padded, first, memory, freeze_after_s)
        y, memory = graph.shortcut(
            graph.op("Less", stop, [n]),
            (short, [self._within_frame(short, x, first, memory), memory]),
            (general, self._across_frames(general, x, first, stop, table)),
            [("time", self.n_channels), (self.n_rows, self.n_channels)],
        )
        graph.keep_state(memory)
        graph.keep_state(graph.op("Slice", padded, [-n], [2**62], [0]))
        graph.keep_state(graph.cast(graph.op("Mod", stop, [n]), np.float32))
        return y

    def _within_frame(self, graph: Graph, x: str, first: str, memory: str) -> str:
        gain_row, stop_row = self._applied.start, self._applied.stop
        extra_gain = graph.op("Slice", memory, [gain_row], [gain_row + 1])
        scaled = graph.op("Mul", x, graph.op("Add", extra_gain, self.lowest_gain))
        sizes = graph.op("Slice", memory, [gain_row + 1], [stop_row])
        # A Slice would do, but some runtimes refuse a shape that depends on a value.
        waves = graph.op("Gather", self._waves, graph.op("Add", graph.times(x), first))
        return graph.op("Gemm", waves, sizes, scaled)

    def _memories(
        self, graph: Graph, x: str, padded: str, first: str, memory: str, freeze_after_s: str
    ) -> str:
        """`(frame, row, channel)`: the memory now, and after each frame that could end in `x`."""
        n, n_channels, body = len(self._waves), self.n_channels, graph.inner()
        starts = graph.op("Reshape", graph.op("Sub", graph.times(x, n), first), [-1, 1])
        padded = graph.op("Concat", padded, np.zeros((n, n_channels)), axis=0)
        frames = graph.op("Gather", padded, graph.op("Add", starts, range(n, 2 * n)))
        frames = graph.op("Reshape", graph.op("Transpose", frames, perm=[0, 2, 1]), [-1, n])
        n_measured = self.measure(self._waves.T).shape[1]
        measured = name_of(self.measure(traced(graph, frames)))
        measured = graph.op("Reshape", measured, [-1, n_channels, n_measured])
        inputs, shape = [body.name(), body.name()], (self.n_rows, n_channels)
        after = name_of(self.step(*(traced(body, name) for name in (*inputs, freeze_after_s))))
        step = body.subgraph(
            dict(zip(inputs, [shape, (n_measured, n_channels)], strict=True)), [(after, shape)] * 2
        )
        measured = graph.op("Transpose", measured, perm=[0, 2, 1])
        later = graph.ops("Scan", 2, memory, measured, body=step, num_scan_inputs=1)[1]
        return graph.op("Concat", graph.op("Unsqueeze", memory, [0]), later, axis=0)

    def _across_frames(self, graph: Graph, x: str, first: str, stop: str, table: str) -> list[str]:
        n, gain_row, flat = len(self._waves), self._applied.start, [-1, self.n_channels]
        positions = graph.op("Add", graph.times(x), first)
        frame = graph.op("Div", positions, [n])
        extra_gain, sizes = (
            graph.op("Gather", graph.op("Slice", table, [start], [end], [1]), frame)
            for start, end in ((gain_row, gain_row + 1), (gain_row + 1, self._applied.stop))
        )
        waves = graph.op("Gather", self._waves[:, None], graph.op("Mod", positions, [n]))
        added = graph.op("Reshape", graph.op("MatMul", waves, sizes), flat)
        gain = graph.op("Add", graph.op("Reshape", extra_gain, flat), self.lowest_gain)
        last = graph.op("Gather", table, graph.op("Div", stop, [n]))
        return [graph.op("Add", graph.op("Mul", x, gain), added), graph.op("Reshape", last, flat)]
