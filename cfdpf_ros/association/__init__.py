"""Which subject gave which detection, and what follows for each of them."""
