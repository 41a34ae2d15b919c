"""SOAP (Vyas et al., 2024): Adam, run in the eigenbasis of each layer's gradient statistics.

Neighbouring pixels are so strongly correlated that plain Adam crawls. For layers this small the
eigendecompositions cost little.
"""

import torch
from torch import Tensor, nn

MOMENTUM, MEMORY = 0.95, 0.99
REFRESH, SETTLED = 20, 1000  # steps; once settled, the bases are refreshed a fifth as often


class Soap(nn.Module):
    """The optimiser of one layer. It is a module so that a checkpoint holds its state."""

    def __init__(self, layer: nn.Parameter) -> None:
        super().__init__()
        self.layer = layer
        outputs, inputs = layer.flatten(1).shape
        self.left, self.right = nn.Buffer(torch.eye(outputs)), nn.Buffer(torch.eye(inputs))
        self.of_left = nn.Buffer(torch.zeros(outputs, outputs))
        self.of_right = nn.Buffer(torch.zeros(inputs, inputs))
        self.mean = nn.Buffer(torch.zeros(outputs, inputs))
        self.square = nn.Buffer(torch.zeros(outputs, inputs))

    @torch.no_grad()
    def forward(self, step: int, rate: float, decay: float) -> None:
        """`mean` and `square` are kept on the turned axes."""
        assert self.layer.grad is not None
        gradient = self.layer.grad.flatten(1)
        self.of_left.addmm_(gradient, gradient.T, beta=MEMORY, alpha=1 - MEMORY)
        self.of_right.addmm_(gradient.T, gradient, beta=MEMORY, alpha=1 - MEMORY)
        if step % (REFRESH if step < SETTLED else 5 * REFRESH) == 1:
            self._refresh_bases()
        turned = self.left.T @ gradient @ self.right
        self.mean.lerp_(turned, 1 - MOMENTUM)
        self.square.lerp_(turned**2, 1 - MEMORY)
        spread = (self.square / (1 - MEMORY**step)).sqrt() + 1e-8
        update = self.left @ (self.mean / (1 - MOMENTUM**step) / spread).clamp(-2, 2) @ self.right.T
        self.layer.mul_(1 - rate * decay).sub_(update.view_as(self.layer), alpha=rate)
        self.layer.grad = None

    def _refresh_bases(self) -> None:
        left, right = _axes(self.of_left), _axes(self.of_right)
        left_turn, right_turn = self.left.T @ left, self.right.T @ right
        self.mean.copy_(left_turn.T @ self.mean @ right_turn)
        self.square.copy_((left_turn**2).T @ self.square @ right_turn**2)
        self.left.copy_(left)
        self.right.copy_(right)


def _axes(statistics: Tensor) -> Tensor:
    return torch.linalg.eigh(statistics.double())[1].float()
