"""Markov chains: the kernels with their state and their tuning. Each enters `SAMPLERS` as it is imported."""

from gwbayes.inference.sampling.samplers import imputation_sampler, learned_sampler, mixture_sampler

__all__ = ["imputation_sampler", "learned_sampler", "mixture_sampler"]
