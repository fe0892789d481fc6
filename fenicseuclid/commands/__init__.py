"""One module for each command. They wire the other packages together, and compute nothing."""
