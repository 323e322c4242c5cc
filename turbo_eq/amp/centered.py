"""A matrix less its row and column means, for one that is not stored entry by entry."""

import numpy as np

from turbo_eq.amp.arithmetic import squared, total
from turbo_eq.amp.operators import Products
from turbo_eq.inputs.arrays import Array


class Centered(Products):
    """Ã = A − γ 1ᵀ − 1 cᵀ, whose rows and columns sum to zero, from the products of A."""

    def __init__(self, A: Products) -> None:
        self._A = A
        self.shape = rows, columns = A.shape
        self.row_means = A.forward(np.ones(columns)) / columns  # γ
        self.column_means = A.adjoint(np.ones(rows)).conj() / rows - self.row_means.mean()  # c
        self.squared_norm = float(self.forward_squared(np.ones(columns)).sum())

    def forward(self, x: Array) -> Array:
        return self._A.forward(x) - self.row_means * total(x) - total(self.column_means * x)

    def adjoint(self, s: Array) -> Array:
        return self._A.adjoint(s) - self.column_means.conj() * total(s) - total(self.row_means.conj() * s)

    def forward_squared(self, tau_x: Array) -> Array:
        A, gamma, c = self._A, self.row_means, self.column_means
        cross = gamma.conj() * (A.forward(tau_x) - total(c * tau_x)) + A.forward(c.conj() * tau_x)
        means = squared(gamma) * total(tau_x) + total(squared(c) * tau_x)
        return np.maximum(A.forward_squared(tau_x) - 2 * cross.real + means, 0)  # rounding has either sign

    def adjoint_squared(self, tau_s: Array) -> Array:
        A, gamma, c = self._A, self.row_means, self.column_means
        cross = c * (A.adjoint(tau_s) - total(gamma.conj() * tau_s)) + A.adjoint(gamma * tau_s)
        means = squared(c) * total(tau_s) + total(squared(gamma) * tau_s)
        return np.maximum(A.adjoint_squared(tau_s) - 2 * cross.real + means, 0)

    def parts(self) -> tuple[Products, Array, Array]:
        """What `Operator.centered` returns."""
        return self, self.row_means, self.column_means
