"""The checks, by topic. Clause numbers are those of EPC Gen2 v2.0.1."""
