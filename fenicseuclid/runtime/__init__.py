"""MPI, threads, progress, provenance, and files that appear whole or not at all."""
