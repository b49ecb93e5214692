"""Thins the large layers out, by Optimal Brain Surgeon (Hassibi and Stork, 1993).

Weights go in whole tiles, which is how `src/neural` multiplies them.
"""

import torch
from torch import Tensor

#: A tile joins a pair of inputs to this many outputs.
TILE_OUTPUTS = 16
#: Added to the inputs' covariance, as a share of their mean power, so that it can be inverted.
DAMPING = 0.003


def tiles_of(weights: Tensor) -> Tensor:
    """A view by vector of outputs, pair of inputs, output and input."""
    return weights.view(len(weights) // TILE_OUTPUTS, TILE_OUTPUTS, -1, 2).transpose(1, 2)


def is_pruned(weights: Tensor) -> bool:
    return weights.dim() == 2 and not weights[:TILE_OUTPUTS].any(dim=0).all()


def pruned(weights: Tensor, covariances: list[Tensor], kept: int) -> Tensor:
    """Leaves each vector of outputs `kept` tiles, which stand in for the others as best they can.

    `covariances` are the gradient's, over the outputs and over the inputs.
    """
    outputs, inputs = (covariance.double() for covariance in covariances)
    inputs = inputs / inputs.diag().mean() + DAMPING * torch.eye(len(inputs))
    vectors = weights.double().view(-1, TILE_OUTPUTS, len(inputs))
    importances = outputs.diag().view(-1, TILE_OUTPUTS)
    thinned = [_thinned(*pair, inputs, kept) for pair in zip(vectors, importances, strict=True)]
    return torch.cat(thinned).float()


def _thinned(weights: Tensor, importances: Tensor, covariance: Tensor, kept: int) -> Tensor:
    inverse, columns = torch.linalg.inv(covariance), torch.arange(len(covariance))
    while len(columns) > 2 * kept:
        pairs = len(columns) // 2
        own = inverse.view(pairs, 2, pairs, 2).diagonal(dim1=0, dim2=2).permute(2, 0, 1).inverse()
        tiles = tiles_of(weights)[0]
        cheapest = int(((tiles @ own * tiles).sum(dim=2) @ importances).argmin())
        goes = torch.arange(len(columns)) // 2 == cheapest
        stand_ins = own[cheapest] @ inverse[goes]
        weights = (weights - weights[:, goes] @ stand_ins)[:, ~goes]
        inverse = (inverse - inverse[:, goes] @ stand_ins)[~goes][:, ~goes]
        columns = columns[~goes]
    return weights.new_zeros(TILE_OUTPUTS, len(covariance)).index_copy(1, columns, weights)
