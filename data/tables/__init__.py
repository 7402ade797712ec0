"""Tables of text cells, whatever they came from: their headers, their values, and the options for reading them."""
