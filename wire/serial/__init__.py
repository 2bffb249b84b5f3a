"""What crosses a serial cable between a host and a board."""
