"""Measures the installed package and writes docs/performance.md. Run it with scripts/benchmark."""
