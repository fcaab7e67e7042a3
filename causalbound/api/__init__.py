"""The public analyses: thin fronts that check options and run the steps in order."""
