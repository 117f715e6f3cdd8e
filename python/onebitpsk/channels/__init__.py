"""Where H comes from: the models, and files."""
