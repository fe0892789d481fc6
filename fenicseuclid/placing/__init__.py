"""Lays a specimen's design on its points or on its traced rims, and cuts it to the view. On plain arrays."""
