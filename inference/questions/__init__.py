"""The questions of an outbreak team, answered from a fit or from a plain law."""
