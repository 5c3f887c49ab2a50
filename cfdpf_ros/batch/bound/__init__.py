"""The posterior Cramér-Rao lower bound (PCRLB)."""
