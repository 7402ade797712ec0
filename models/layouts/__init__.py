"""How the laws of a model lie along its axes, and which of them `m`, `q` and `pi` describe."""
