"""Links to tags that are outside this process."""
