"""What a sensor measures: one definition, and a file for each part of a reading."""
