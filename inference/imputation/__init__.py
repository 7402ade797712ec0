"""The paper's engine, for a constant Dirichlet or DP: data augmentation (Tanner and Wong 1987) with the counts Z.

To follow one fit, read in this order:

- `count_table` and `problem`: the data, and the posterior that is sampled.
- `sweep`: the kernel. It calls the moves, each of which has a file, and the constrained draw of Z in
  `models/sums/given_total.py`.
- `sampler`: one chain, which begins as `starting` says and is tuned by `tuning`.

`urn_sampler` and `learned_sampler` are the chains of a DP that learns its own prior.
"""
