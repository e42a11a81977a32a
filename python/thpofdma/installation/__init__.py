"""Examines an installation, and makes Companion find it."""
