"""One reader for every table: delimited text in any dialect, workbooks and Istra4D's HDF5 steps."""
