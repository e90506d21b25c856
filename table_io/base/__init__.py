"""Tables, cells, names, limits and options, which all the other parts share."""
