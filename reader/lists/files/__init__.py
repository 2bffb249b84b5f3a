"""Tag lists as readers and spreadsheets save them.

`read` joins two halves: `formats` turns a file into rows of text, and `table` finds the tags in
those rows. The other modules are what both halves know about a single cell or name.
"""
