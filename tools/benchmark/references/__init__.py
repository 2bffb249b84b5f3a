"""What benchmarks and tests measure against."""
