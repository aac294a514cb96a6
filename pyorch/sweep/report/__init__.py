"""A sweep's report, and the states that it shows."""
