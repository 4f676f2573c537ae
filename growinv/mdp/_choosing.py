"""The arguments of `MDP.from_choices`, checked and compiled."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._core.checks import MOST_ITEMS, Array, amounts, real_array
from .._core.errors import ModelError
from .._core.memory import require_memory
from ._factors import Product, checked_factors
from ._flat import descriptions
from ._labels import quantity_names
from ._structure import Structure


def compile_choices(
    reward: Any,
    after: Any,
    transitions: Any,
    duration: Any,
    quantities: Mapping[str, Any] | None,
    labels: Mapping[str, Any] | None,
    action_names: Sequence[str] | None,
) -> tuple[Structure, Array]:
    """The structure and its rewards."""
    product, rewards = Product(checked_factors(transitions)), real_array("reward", reward)
    n_states, shape = product.n_states, rewards.shape
    if rewards.ndim != 2 or shape[0] != n_states or not 0 < rewards.size <= MOST_ITEMS:
        raise ModelError(
            f"reward has shape {shape}; expected a column for each action, and a row for each of "
            f"the {n_states:,} states that transitions leads to"
        )
    if product.n_rows > 2**62:
        raise ModelError(f"transitions has {product.n_rows:.3g} rows, which is too many to number")
    require_memory(40.0 * rewards.size, "the compiled model")
    allowed = rewards != -np.inf
    counts = np.count_nonzero(allowed, axis=1)
    if not counts.all():
        raise ModelError(f"state {counts.argmin()} has no action: reward is -inf for all of them")
    first_pair = np.zeros(n_states + 1, np.int32)
    np.cumsum(counts, out=first_pair[1:])

    def per_pair(value: Any, name: str) -> Array:
        array = real_array(name, value)
        # One dimension could mean states or actions.
        if array.ndim not in (0, 2) or any(
            n not in (1, m) for n, m in zip(array.shape, shape, strict=False)
        ):
            raise ModelError(f"{name} has shape {array.shape}; expected that of reward, {shape}")
        spread = np.broadcast_to(array, shape)
        return spread.reshape(-1) if first_pair[-1] == rewards.size else spread[allowed]

    action = per_pair(np.arange(shape[1], dtype=np.int32)[None], "action")

    def name_pair(pair: int) -> str:
        return f"state {np.searchsorted(first_pair, pair, 'right') - 1}, action {action[pair]}"

    rows = per_pair(after, "after")
    whole = rows.dtype.kind != "f" or not (rows % 1).any()
    if not (rows.min() >= 0 and rows.max() < product.n_rows and whole):
        at = int(np.argmin((rows >= 0) & (rows < product.n_rows) & (rows == np.floor(rows * 1.0))))
        raise ModelError(
            f"after is {rows[at]} for {name_pair(at)}; it must be a row of transitions, from 0 to "
            f"{product.n_rows - 1}"
        )
    described = descriptions(
        n_states,
        action,
        slice(None),
        name_pair,
        None if duration is None else per_pair(duration, "duration"),
        {name: per_pair(q, f"quantity {name!r}") for name, q in quantity_names(quantities).items()},
        labels,
        action_names,
    )
    checked = amounts("reward", per_pair(rewards, "reward"), action.size, name_pair)
    rows = rows.astype(np.int64, copy=False)
    return Structure(**described, **product.compile(rows, first_pair)), checked
