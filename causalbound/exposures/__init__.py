"""Who is near whom, and when that makes a unit exposed."""
