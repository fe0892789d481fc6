"""What the page shows, as plain values. These run in the served folder, on a file that may be a draft."""
