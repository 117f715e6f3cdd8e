"""What GNU Radio does not give a Python block: buffer sizes, a safe lifetime and a clean stop."""
