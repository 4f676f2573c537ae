"""The package's one error and one warning."""


class ModelError(ValueError):
    """Bad input. The message names the state, action, parameter, or file, line and column."""


class ConvergenceWarning(UserWarning):
    """A method stopped before it reached the tolerance."""
