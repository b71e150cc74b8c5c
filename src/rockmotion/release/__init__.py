"""Turning packed archives into a complete, checked `public/` folder."""
