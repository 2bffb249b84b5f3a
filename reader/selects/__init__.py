"""Sampling ordinary tags with Select alone: plans, their compiler, and running them."""
