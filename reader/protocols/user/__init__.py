"""Users' own protocols: loading them from files and packages, and running them under the rules."""
