"""Pictures of a run. Matplotlib loads only when one is drawn."""
