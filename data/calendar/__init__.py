"""The one calendar of files, DataFrames and Series: dates, weeks, order, spacing and gaps."""
