"""`dairy-herd`: many cows under shared restraints."""
