"""Turning a file of any format into rows of text.

A format whose keys give the column names, such as JSON, yields them first as line 0.
"""
