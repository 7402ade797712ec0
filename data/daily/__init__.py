"""Cases by the day, and the generation interval that links the days."""
