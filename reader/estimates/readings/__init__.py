"""Sensor readings: fields such as a temperature, which vary from tag to tag.

A survey summarises each reading for each category, with a mean and its interval.
"""
