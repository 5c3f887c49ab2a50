"""Targets of a kind come and go: their births, their ids, and their ends."""
