"""Tables of cases in time: counts and line lists, which become generation totals."""
