"""Other people's methods, and the references that are not one-bit signals."""
