"""Getting every selected tag heard, on a reader whose hops make session 0 forget."""
