"""Ways to make draws: inverse transform, accept-reject, and the stream of R."""
