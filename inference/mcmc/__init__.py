"""What the three engines share: a self-tuning Markov chain, its running, and the predictor as kernels take it."""
