"""`plant-replacement`: ageing units that share a fixed charge."""
