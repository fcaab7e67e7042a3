"""What treating everyone would achieve, at least: ``bound``."""
