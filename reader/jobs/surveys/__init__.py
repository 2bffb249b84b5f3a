"""Running a protocol over a list, and making a result of what it found."""
