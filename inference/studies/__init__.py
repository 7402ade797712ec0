"""Studies of the estimators: on outbreaks simulated from known laws, and on real ones as their generations arrived."""
