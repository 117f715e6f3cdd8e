"""The frame that a transmitter sends, and the receiver of one user. Arrays only."""
