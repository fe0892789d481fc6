"""Pictures to displacements and outlines, on plain arrays. Points are (column, row), with pixels at whole numbers."""
