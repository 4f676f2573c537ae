"""A farm's records as cows: who is in the herd, whether she is in calf, and her test days."""
