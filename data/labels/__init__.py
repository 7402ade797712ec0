"""What the words on data say: the headers of columns, and the labels of a Series."""
