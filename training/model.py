"""The two networks. `src/suppress/network` runs the same ones in fixed point."""

import torch
from torch import Tensor, nn
from torch.nn.functional import relu6

from .examples import CELL_FEATURES, CELLS, FRAME_FEATURES

#: What each cell tells the recurrent layer, and what it hears back.
CODES, ADVICE = 4, 2
UNITS, HEAD_UNITS = 96, 16
#: The detector listens to the cells under 4 kHz.
DETECTOR_CELLS, DETECTOR_CODES, DETECTOR_UNITS = 32, 8, 16
#: The pairs of inputs that pruning leaves to each 16 outputs of the large layers.
SUMMARY_TILES, LSTM_TILES, ADVICE_TILES = 40, 56, 24
#: No weight may lie further from zero, or it would not fit 16 bits.
WEIGHT_LIMIT = 7.99


def in_each_cell(layer: nn.Linear, *parts: Tensor) -> Tensor:
    """Applies `layer` along the first axis, on which `parts` are joined."""
    cells = torch.cat(parts) if len(parts) > 1 else parts[0]
    mixed = torch.addmm(layer.bias[:, None], layer.weight, cells.flatten(1))
    return mixed.view(-1, *cells.shape[1:])


class Lstm(nn.Module):
    """An LSTM whose input gate is one less its forget gate (Greff et al., 2017). That saves a
    quarter of the work, and keeps every cell within ±1."""

    def __init__(self, inputs: int, units: int) -> None:
        super().__init__()
        #: Forget, candidate and output, from the inputs and the last outputs.
        self.gates = nn.Linear(inputs + units, 3 * units)
        with torch.no_grad():
            # Memories that last from a few frames to a second.
            self.gates.bias[:units] = torch.linspace(0, 4.5, units)

    def forward(self, inputs: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        units = state.shape[1] // 2
        weight, bias = (torch.cat([-part[:units], part]) for part in self.gates.parameters())
        weights = [part.contiguous() for part in weight.tensor_split([-units], dim=1)]
        first = [half[None].contiguous() for half in state.chunk(2, dim=1)]
        parameters = [*weights, bias, torch.zeros_like(bias)]
        outputs, *last = torch.lstm(inputs, first, parameters, True, 1, 0.0, True, False, False)
        return outputs, torch.cat(last, dim=2)[0]


class Network(nn.Module):
    """Gives the logit of each cell's gain, and that of a local talker."""

    STATE_SIZE = 2 * UNITS

    def __init__(self) -> None:
        super().__init__()
        self.encoder = nn.Linear(CELL_FEATURES, CODES)
        self.summary = nn.Linear(CODES * CELLS + FRAME_FEATURES, UNITS)
        self.lstm = Lstm(UNITS, UNITS)
        self.advice = nn.Linear(UNITS, ADVICE * CELLS + HEAD_UNITS)
        self.talker = nn.Linear(UNITS, 1)
        self.head = nn.Linear(CELL_FEATURES + ADVICE, HEAD_UNITS, bias=False)
        self.gain = nn.Linear(HEAD_UNITS, 1)
        with torch.no_grad():
            self.encoder.bias.fill_(0.5)

    def sparse_layers(self) -> dict[nn.Linear, int]:
        """With the tiles that each keeps."""
        return {self.summary: SUMMARY_TILES, self.lstm.gates: LSTM_TILES, self.advice: ADVICE_TILES}

    def forward(
        self, cells: Tensor, frame: Tensor, state: Tensor, wanted: slice
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The gains are of the `wanted` frames alone."""
        codes = relu6(in_each_cell(self.encoder, cells))
        summary = relu6(self.summary(torch.cat([*codes, frame], dim=2)))
        memory, state = self.lstm(summary, state)
        known = summary + memory
        *advice, biases = self.advice(known[wanted]).split(CELLS, dim=2)
        cells = cells[:, wanted]
        own, advised = self.head.weight.tensor_split([CELL_FEATURES], dim=1)
        hidden = (own @ cells.flatten(1)).addmm_(advised, torch.stack(advice).flatten(1))
        hidden = hidden.view(HEAD_UNITS, -1, CELLS) + biases.flatten(0, 1).T[..., None]
        gains = in_each_cell(self.gain, hidden.relu_()).view(cells.shape[1:])
        return gains, self.talker(known)[..., 0], state


class Detector(nn.Module):
    """Gives the logit of a local talker for a small part of the work, from every second frame."""

    STATE_SIZE = 2 * DETECTOR_UNITS

    def __init__(self) -> None:
        super().__init__()
        self.encoder = nn.Linear(CELL_FEATURES, DETECTOR_CODES)
        self.lstm = Lstm(DETECTOR_CODES + FRAME_FEATURES, DETECTOR_UNITS)
        self.talker = nn.Linear(DETECTOR_UNITS, 1)

    def forward(self, cells: Tensor, frame: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        codes = relu6(in_each_cell(self.encoder, cells[..., :DETECTOR_CELLS]))
        inputs = torch.cat([codes.mean(dim=3).permute(1, 2, 0), frame], dim=2)
        memory, state = self.lstm(inputs, state)
        return self.talker(memory)[..., 0], state
