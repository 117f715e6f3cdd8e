"""Bytes in payloads."""
