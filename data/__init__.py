"""What was observed: checked data classes, file readers and examples. Nothing here loads PyMC."""
