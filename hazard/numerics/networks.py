"""Two small networks that correct a statistical rate. Both start from no correction. Needs JAX."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from portal.numerics.arrays import FloatArray

Weights = dict[str, Any]
_HIDDEN, _CHANNELS, _DILATIONS = 8, 6, (1, 2)
_EPOCHS, _PATIENCE, _HELD_OUT_SHARE, _MOST_CORRECTION = 40, 5, 0.25, 6.0


def series_correction(weights: Weights, series: Any) -> Any:
    """A gated recurrent unit over series[sample, step, feature]. Returns the logarithm of a factor on the total."""

    def step(state: Any, features: Any) -> tuple[Any, None]:
        update, reset = jnp.split(jax.nn.sigmoid(jnp.c_[features, state] @ weights["gates"]), 2, axis=1)
        return state + update * (jnp.tanh(jnp.c_[features, reset * state] @ weights["state"]) - state), None

    last = jax.lax.scan(step, jnp.zeros((len(series), _HIDDEN)), jnp.swapaxes(series, 0, 1))[0]
    return _bounded(last @ weights["total"])


def map_correction(weights: Weights, maps: Any) -> Any:
    """Convolutions over maps[sample, row, column, feature]. Returns the logarithm of a factor on each cell."""
    hidden = maps
    for at, dilation in enumerate(_DILATIONS):
        hidden = jax.lax.conv_general_dilated(
            hidden,
            weights[f"kernel{at}"],
            (1, 1),
            "SAME",
            None,
            (dilation, dilation),
            ("NHWC", "HWIO", "NHWC"),
        )
        hidden = jax.nn.gelu(hidden + weights[f"bias{at}"])
    return _bounded(jnp.concatenate([hidden, maps], axis=-1) @ weights["cells"])


def train_series(
    series: FloatArray, expected: FloatArray, seen: FloatArray, seed: int
) -> tuple[Weights, float]:
    random, inputs = np.random.default_rng(seed), series.shape[2] + _HIDDEN
    weights = {
        "gates": random.normal(0, inputs**-0.5, (inputs, 2 * _HIDDEN)),
        "state": random.normal(0, inputs**-0.5, (inputs, _HIDDEN)),
        "total": np.zeros(_HIDDEN),
    }

    def loss(weights: Weights, series: Any, expected: Any, seen: Any) -> Any:
        correction = series_correction(weights, series)
        return (expected * jnp.expm1(correction) - seen * correction).sum()

    return _train(weights, loss, (series, expected, seen), random, 32, lambda: None)


def train_maps(
    maps: FloatArray, shares: FloatArray, seen: FloatArray, seed: int, report: Callable[[], None]
) -> tuple[Weights, float]:
    random, features = np.random.default_rng(seed), maps.shape[3]
    weights = {"cells": np.zeros(_CHANNELS + features)}
    for at, inputs in enumerate((features, _CHANNELS)):
        weights[f"kernel{at}"] = random.normal(0, (9 * inputs) ** -0.5, (3, 3, inputs, _CHANNELS))
        weights[f"bias{at}"] = np.zeros(_CHANNELS)

    def loss(weights: Weights, maps: Any, shares: Any, seen: Any) -> Any:
        correction = map_correction(weights, maps)
        total = jnp.log((shares * jnp.exp(correction)).sum(axis=(1, 2), keepdims=True))
        return -(seen * (correction - total)).sum()

    return _train(weights, loss, (maps, shares, seen), random, 8, report)


def _train(
    weights: Weights,
    loss: Callable[..., Any],
    data: tuple[FloatArray, ...],
    random: np.random.Generator,
    batch: int,
    report: Callable[[], None],
) -> tuple[Weights, float]:
    """Adam, stopped by the latest samples. `loss` is 0 with no correction; also returns the gain for each held-out event."""
    data = tuple(np.asarray(each, dtype=np.float32) for each in data)
    split = round(len(data[0]) * (1 - _HELD_OUT_SHARE))
    held_out, batch = [each[split:] for each in data], min(batch, split)
    optimiser = optax.chain(optax.clip_by_global_norm(10.0), optax.adamw(0.01, weight_decay=0.01))
    weights = jax.tree.map(jnp.float32, weights)

    @jax.jit
    def improve(weights: Weights, state: Any, *samples: Any) -> tuple[Weights, Any]:
        change, state = optimiser.update(jax.grad(loss)(weights, *samples), state, weights)
        return optax.apply_updates(weights, change), state

    state, judged, best, least, waited = optimiser.init(weights), jax.jit(loss), weights, 0.0, 0
    for _ in range(_EPOCHS):
        report()
        for chosen in random.permutation(split)[: split - split % batch].reshape(-1, batch):
            weights, state = improve(weights, state, *(each[chosen] for each in data))
        value = float(judged(weights, *held_out))
        best, least, waited = (weights, value, 0) if value < least else (best, least, waited + 1)
        if waited == _PATIENCE:
            break
    return jax.tree.map(np.asarray, best), 0.0 - least / max(float(held_out[-1].sum()), 1)


def _bounded(value: Any) -> Any:
    return _MOST_CORRECTION * jnp.tanh(value / _MOST_CORRECTION)
