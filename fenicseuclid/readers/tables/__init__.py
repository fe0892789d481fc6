"""One reader for every table: delimited text in any dialect, workbooks, MATLAB files and Istra4D's HDF5 steps."""
