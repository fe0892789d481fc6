"""Every check of the data, with its threshold, the reason for it, and its words."""
