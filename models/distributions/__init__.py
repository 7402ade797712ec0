"""The PyMC parts: distributions, their transform, and the operations behind them."""
