"""The paper's experiments; `run.reproduce` does them all."""
