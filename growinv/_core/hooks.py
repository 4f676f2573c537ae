"""Hook specifications. A plugin is a module named in the entry point group `growinv`.

It states the version of these hooks that it was written for as `GROWINV_INTERFACE`; 1 if absent.
They lie this low because the solver and the table reader ask for plugins' methods and formats.
"""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar

import pluggy

INTERFACE = 1

hookspec = pluggy.HookspecMarker("growinv")
hookimpl = pluggy.HookimplMarker("growinv")


class Offered:
    """What the layers below `growinv.plugin.Model` know of one."""

    name: ClassVar[str]
    title: ClassVar[str]
    parameters: Any
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    def _is_complete(self) -> bool:
        return bool(self.name and self.title)


@hookspec
def growinv_models() -> Iterable[Offered]:
    """The models that this plugin offers.

    @hookimpl
    def growinv_models():
        return [Timber()]
    """
    raise NotImplementedError


@hookspec
def growinv_methods() -> Mapping[str, Callable[[Any, Any], Any]]:
    """Methods for `gi.solve(method=NAME)`, from an MDP and a criterion to an action per state.

    The core evaluates that policy, improves it if it can, and bounds the error.

    @hookimpl
    def growinv_methods():
        return {"first_action": lambda mdp, criterion: np.zeros(mdp.n_states, int)}
    """
    raise NotImplementedError


@hookspec
def growinv_formats() -> Mapping[str, Callable[[Path], Any]]:
    """Readers by file suffix: of a DataFrame for `fit` and `advise`, or of an MDP for `solve`.

    @hookimpl
    def growinv_formats():
        return {".parquet": pd.read_parquet}
    """
    raise NotImplementedError
