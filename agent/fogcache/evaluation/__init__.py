"""Policies compared on recorded events, through the same `Agent` that serves the live stream."""
