"""The second stage: from the text of cells to dates and numbers."""
