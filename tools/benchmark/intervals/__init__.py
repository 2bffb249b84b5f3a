"""How often our intervals hold, by simulation with no air."""
