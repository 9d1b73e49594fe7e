"""The compact convolutional network of Li et al. (2023), which is EEGNet (Lawhern et al. 2018)."""

from collections.abc import Sequence
from math import ceil

from torch import Tensor, fft, nn

from biomarkers.networks.design import Design, Network, Output, Scaler

DEPTH = 2  # spatial filters for each temporal one


class Filters(nn.Module):
    """A convolution in time for each map; `shared` neighbours have one kernel.

    By FFT, which on a CPU is several times faster than a grouped `Conv1d`.
    """

    def __init__(self, maps: int, length: int, shared: int = 1) -> None:
        super().__init__()
        self.shared = shared
        self.kernels = nn.Parameter(Tensor(maps // shared, length).uniform_(-1, 1) / length**0.5)

    def forward(self, x: Tensor) -> Tensor:
        width, length = x.shape[-1], self.kernels.shape[-1]
        kernels = fft.rfft(self.kernels, width + length).repeat_interleave(self.shared, dim=0)
        whole: Tensor = fft.irfft(fft.rfft(x, width + length) * kernels, width + length)
        return whole[..., length // 2 : length // 2 + width]


class Cnn(Network):
    """Takes (batch, channels, times), or PLI matrices as (batch, channels, channels).

    The temporal and the spatial filters are both linear, so their order is free. With the
    spatial ones first, a few mixtures are filtered in place of every channel.
    """

    def __init__(self, design: Design, shape: Sequence[int], classes: int) -> None:
        super().__init__()
        (channels, width), maps = shape, design.hidden
        pool = 2 if width == channels else 4
        self.scaler = Scaler(channels, 1)
        self.spatial = nn.Linear(channels, maps, bias=False)
        self.rest = nn.Sequential(
            Filters(maps, min(64, width), DEPTH),
            nn.BatchNorm1d(maps),
            nn.ELU(),
            nn.AvgPool1d(pool, ceil_mode=True),
            nn.Dropout(design.dropout),
            Filters(maps, 16),
            nn.Conv1d(maps, maps, 1, bias=False),
            nn.BatchNorm1d(maps),
            nn.ELU(),
            nn.AvgPool1d(min(8, ceil(width / pool)), ceil_mode=True),
            nn.Dropout(design.dropout),
            nn.Flatten(),
            nn.Linear(maps * ceil(ceil(width / pool) / 8), classes),
        )

    def forward(self, x: Tensor) -> Output:
        mixtures = self.spatial.weight.renorm(2, 0, maxnorm=1) @ self.scaler(x)
        return Output(self.rest(mixtures))
