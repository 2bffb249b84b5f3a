"""From a `--link` URL to an open interrogator, and the servers at the other end."""
