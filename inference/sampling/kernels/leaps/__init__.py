"""Leaps: theta and all of pi are proposed at once. Where a learned DP has few data, that beats atom moves."""
