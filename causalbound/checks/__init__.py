"""Whether the draw looks as its design says it should. Every analysis asks."""
