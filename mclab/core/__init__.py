"""Problems, adapters, the block engine and its diagnostics. Nothing here knows a method by name."""
