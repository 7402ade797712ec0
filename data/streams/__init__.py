"""Further series that count the same infections, such as admissions and deaths beside cases."""
