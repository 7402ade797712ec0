"""The engine for generations and chains whose law moves, is a mixture, or is seen only in part.

A law is a *shape*, such as its weights or its dispersion, at a *level*: log m, or for Dirichlet weights their log tilt.
Node 0 is the reference law, and node t + 1 the law of period t. The predictor gives the level of every node.

The shape, the predictor and the shares of cases seen make many Metropolis-Hastings moves under a cheap surrogate
likelihood. One delayed-acceptance test then takes or refuses their end (Liu 2001; Christen and Fox 2005). Where true
sizes are hidden, that test uses a particle filter's unbiased estimate (Andrieu, Doucet and Holenstein 2010).
"""
