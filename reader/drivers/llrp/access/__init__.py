"""Reading and writing tags' memory, within what a reader takes in one AccessSpec."""
