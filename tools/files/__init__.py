"""Reading and writing the files that are not tag lists."""
