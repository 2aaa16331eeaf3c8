"""Two networks to copy and change, one in each form that swrnet takes.

    swrnet train data.path=rat.lfp model=module model._target_=examples.networks.Tcn

Both get `x` as `(batch, time, channel)`, free of offset and of about unit size, and give
`(batch, time)` scores in log-odds.
"""

import torch
from torch import nn
from torch.nn import functional


class Tcn(nn.Module):
    """A finite memory: learned filters, their log power, then dilated convolutions."""

    def __init__(self, n_channels: int, rate_hz: float = 1500, width: int = 16) -> None:
        super().__init__()
        self.filters = nn.Conv1d(n_channels, width, round(0.02 * rate_hz), bias=False)
        self.layers = nn.ModuleList(nn.Conv1d(width, width, 3, dilation=d) for d in (2, 6, 18))
        self.readout = nn.Conv1d(width, 1, 1)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        x = torch.log(1 + causal(self.filters, x.transpose(1, 2)) ** 2)
        for layer in self.layers:
            x = x + functional.relu(causal(layer, x))
        return self.readout(x)[:, 0] - 3


def causal(layer: nn.Conv1d, x: torch.Tensor) -> torch.Tensor:
    """Padding on the left alone keeps the future out."""
    return layer(functional.pad(x, ((layer.kernel_size[0] - 1) * layer.dilation[0], 0)))


class Lstm(nn.Module):
    """A recurrent network. Its state is the LSTM's two vectors, side by side."""

    def __init__(self, n_channels: int, width: int = 24) -> None:
        super().__init__()
        self.lstm = nn.LSTM(n_channels, width, batch_first=True)
        self.readout = nn.Linear(width, 1)
        self.state_size = 2 * width

    def forward(self, x: torch.Tensor, state: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        h, c = (part.contiguous() for part in state[None].chunk(2, dim=2))
        y, (h, c) = self.lstm(x, (h, c))
        return 4 * self.readout(y)[..., 0] - 3, torch.cat([h, c], dim=2)[0]
