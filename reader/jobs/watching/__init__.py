"""Following one shelf over many surveys: what each one saw, and what changed."""
