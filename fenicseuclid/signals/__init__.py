"""Series on plain arrays: sines, load histories and clocks; a curve's bad rows, means and drive."""
