"""What every package shares. None of it is public."""
