"""`optc reader check`: trying on a real reader what optc takes on trust."""
