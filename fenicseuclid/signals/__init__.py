"""Series in time: sines, load histories and clocks."""
