"""The analyses. `prepare` is the one way in for whatever runs them."""
