"""What every analysis hands on, as plain data; and the results that are made of it."""
