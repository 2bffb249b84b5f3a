"""Formulas and statistics: bounds, sample sizes, missing rates, entropy."""
