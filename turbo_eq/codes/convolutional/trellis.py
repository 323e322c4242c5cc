"""The shift register behind a convolutional code of rate 1/n: its edges, its encoder and its distances.

An edge is the register's content (wₜ, wₜ₋₁, …, wₜ₋ₘ) read as a number, wₜ highest. It leaves the state `edge % 2ᵐ` and
enters the state `edge // 2`. Each coded bit is the parity of the edge under one generator. A feed-forward encoder
shifts the message bit in as wₜ. A recursive one picks the wₜ that makes its first coded bit equal the message bit, so
both have the same trellis, and m steps with wₜ = 0 bring either to state 0.
"""

import functools
from dataclasses import dataclass

import numpy as np

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import kernel


@dataclass(frozen=True)
class Trellis:
    generators: tuple[int, ...]
    recursive: bool = False

    @property
    def memory(self) -> int:
        return max(self.generators).bit_length() - 1

    @property
    def states(self) -> int:
        return 1 << self.memory

    @functools.cached_property
    def edge_bits(self) -> Array:
        """(edges, n + 1): the coded bits of each edge, then its message bit."""
        masks = [*self.generators, self.generators[0] if self.recursive else self.states]
        return np.bitwise_count(np.arange(2 * self.states)[:, None] & masks) & 1

    def register(self, message: Array, start: Array | None = None) -> Array:
        """The words w₋ₘ … wₖ₋₁ that pass through the register, from the m words `start`, or from zeros."""
        register = np.concatenate([self._zeros(message) if start is None else start, message], axis=-1)
        if self.recursive:
            for each in register.reshape(-1, register.shape[-1]):
                _feed_back(each, self.generators[0], self.memory)
        return register

    def outputs(self, register: Array) -> Array:
        """The coded words (..., steps, n) that the words w₋ₘ, w₁₋ₘ, … give."""
        steps = register.shape[-1] - self.memory
        coded = np.empty((*register.shape[:-1], steps, len(self.generators)), np.uint16)
        for column, generator in enumerate(self.generators):
            taps = [register[..., bit : bit + steps] for bit in range(self.memory + 1) if generator >> bit & 1]
            coded[..., column] = functools.reduce(np.bitwise_xor, taps)
        return coded

    def terminated(self, message: Array) -> Array:
        """The coded words (..., k + m, n) of a path from state 0 to state 0."""
        return self.outputs(np.concatenate([self.register(message), self._zeros(message)], axis=-1))

    def circular_start(self, message: Array) -> Array:
        """The m words of the state in which the encoder must start, to end there as well."""
        if not self.recursive:
            return message[-self.memory :]
        # The end state is (the start state, left to run free) + (the end state from zeros).
        from_zeros = self.register(message)[-self.memory :]
        start_for = np.argsort(self._drift(len(message)))
        start = np.zeros(self.memory, np.uint16)
        for bit in range(self.memory):
            start[start_for[1 << bit] >> np.arange(self.memory) & 1 == 1] ^= from_zeros[bit]
        return start

    def can_bite_tail(self, steps: int) -> bool:
        """Whether every message of this length has one circular path."""
        return steps >= self.memory and (not self.recursive or bool(self._drift(steps)[1:].all()))

    def _zeros(self, message: Array) -> Array:
        return np.zeros((*message.shape[:-1], self.memory), np.uint16)

    def _drift(self, steps: int) -> Array:
        """For each state, its sum with the state that `steps` message bits of 0 lead to."""
        states = reached = np.arange(self.states)
        jump = (states + self.states * self.edge_bits[: self.states, -1].astype(int)) // 2
        for bit in range(int(steps).bit_length()):
            reached = jump[reached] if steps >> bit & 1 else reached
            jump = jump[jump]
        return states ^ reached

    def free_distance(self, pattern: Array | None = None) -> int:
        """The least weight of a path that leaves state 0 and returns to it, as sent through `pattern` (period, n)."""
        sent = np.ones((1, len(self.generators))) if pattern is None else pattern.astype(float)
        weights = sent @ self.edge_bits[:, :-1].T  # (period, edges)
        distance, earlier = np.full((len(sent), self.states), np.inf), None  # by the phase of the next step
        while not np.array_equal(distance, earlier):  # type: ignore[arg-type]
            arriving = np.tile(distance, 2) + weights
            arriving[:, 0], arriving[:, self.states] = np.inf, weights[:, self.states]
            distance, earlier = np.roll(arriving.reshape(len(sent), -1, 2).min(axis=2), 1, axis=0), distance
        return int(distance[:, 0].min())

    def is_catastrophic(self, pattern: Array) -> bool:
        """Whether an endless path with message bits of 1 sends only zeros through the `pattern` (period, n)."""
        silent = (pattern.astype(int) @ self.edge_bits[:, :-1].T) == 0  # (period, edges)
        while True:  # drop the edges that no silent edge precedes, or none follows
            entered = np.roll(silent.reshape(len(silent), -1, 2).any(axis=2), 1, axis=0)
            left = np.roll(silent.reshape(len(silent), 2, -1).any(axis=1), -1, axis=0)
            endless = silent & np.tile(entered, 2) & np.repeat(left, 2, axis=1)
            if (endless == silent).all():
                return bool(self.edge_bits[endless.any(axis=0), -1].any())
            silent = endless


@kernel
def _feed_back(register: Array, feedback: int, memory: int) -> None:
    for step in range(len(register) - memory):
        word = register[step + memory]
        for bit in range(memory):
            if feedback >> bit & 1:
                word ^= register[step + bit]
        register[step + memory] = word
