"""Error bars, and the diagnostics that say when to distrust them."""
