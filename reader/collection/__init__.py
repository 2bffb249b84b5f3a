"""What surveys and questions share: getting tags read, on any interrogator."""
