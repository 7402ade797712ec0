"""The questions of an outbreak team. An answer reads draws, and never starts a fit."""
