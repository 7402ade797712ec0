"""The law of a sum of offspring: P(n parents have s children), and the counts behind a given sum.

No single method is both quick and accurate everywhere. Each one here reports whether its answer is
*resolved*, that is, accurate to `TOLERANCE`; if not, the answer is an upper bound, which is often all
that a Metropolis step needs. `marginal` tries them from the cheapest up.

Laws are passed as vectors of log weights on 0, ..., k.
"""

TOLERANCE = 2e-9
