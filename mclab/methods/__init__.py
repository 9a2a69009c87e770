"""One file a method. Each reads like the formula in its lesson."""
