"""The likelihood of data in which each case was seen only with some chance."""
