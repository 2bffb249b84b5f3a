"""The contract between the jobs and whatever reaches the tags."""
