"""What was measured, as values, with the checks of their structure."""
