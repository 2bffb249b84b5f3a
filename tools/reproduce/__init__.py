"""Running the paper's experiments, and comparing the results with its claims."""
