"""The sampler for data in which cases were missed, under every law and every path.

Given the true sizes, the law could hardly move: they pin its variance down, and it pins them. So the law and its path
move under a cheap stand-in for the likelihood with the sizes summed out. A particle filter then draws new sizes, and
its unbiased estimate of that likelihood accepts or refuses the whole excursion (Andrieu, Doucet and Holenstein 2010).
"""
