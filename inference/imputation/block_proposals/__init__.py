"""Joint block proposals of theta and all of pi. Where a learned DP has few data, they beat atom moves."""
