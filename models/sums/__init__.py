"""The law of a sum of offspring: P(n parents have s children), and the counts behind a given sum.

No single method is both quick and accurate everywhere. So each returns a `LogChance`, which says whether it is
accurate, and `marginal` tries them from the cheapest up. `given_total` is the paper's constrained draw of Z.

Laws are passed as vectors of log weights on 0, ..., k. An *atom* is one of those numbers of offspring.

Where an index is cast to `np.uint64`, Numba need not allow for a negative one, and can vectorise the loop.
"""
