"""The laws as the surrogate engine takes them. Importing this package registers each."""

from gwbayes.inference.surrogate.families import gamma_poisson, mixture, tilted

__all__ = ["gamma_poisson", "mixture", "tilted"]
