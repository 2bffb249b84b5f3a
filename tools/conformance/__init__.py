"""A suite of Select checks that judges whatever is behind a link by its replies alone."""
