"""`watch`: survey at intervals, keep the list fresh, tell what changed, and outlive the link."""
