"""The error and the warning that gwbayes addresses to its user."""


class InputError(ValueError):
    """Data, a prior or an option that cannot be used. The message gives the place and the remedy."""


class ReliabilityWarning(UserWarning):
    """An answer may be wrong: the chains did not converge, or the cut at k matters."""
