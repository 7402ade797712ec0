"""The parts of a forecast, and what is made of one."""
