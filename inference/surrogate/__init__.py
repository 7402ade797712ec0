"""The engine for generations and chains whose law moves, is a mixture, or is seen only in part.

A law is a *shape*, such as its weights or its dispersion, at a *level*: log m, or for Dirichlet weights their log tilt.
*Node* 0 is the reference law, and node t + 1 the law of period t. The predictor gives the level of every node.

The shape, the predictor and the shares of cases seen make many Metropolis-Hastings moves under a cheap surrogate
likelihood. One delayed-acceptance test then takes or refuses their end (Liu 2001; Christen and Fox 2005). Where true
sizes are hidden, that test uses a particle filter's unbiased estimate (Andrieu, Doucet and Holenstein 2010).

Read `state`, `target`, `transitions` and `moves` in that order. `families` has the laws, `thinning` the missed cases,
and `typed` the types.

Numba counts the references to every array that a call is given, so the kernels of the inner loop take only the parts
that they read, and their tables are single arrays with named columns. `thinning` is an argument of its own, since Numba
drops the code for missed cases only where an argument is None.
"""
