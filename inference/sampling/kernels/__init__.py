"""Numba kernels, one kind of move a file. None of them needs PyMC."""
