"""What the blocks share: base classes, lifetime, pacing and stopping."""
