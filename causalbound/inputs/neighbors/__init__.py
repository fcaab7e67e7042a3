"""What says who is near whom: coordinates, distances and graphs."""
