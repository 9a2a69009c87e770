"""The roster that comes in, and the gradebook file that goes back to the platform."""
