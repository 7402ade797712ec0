"""What comes next: the fitted process, run on from the present, with or without measures."""
