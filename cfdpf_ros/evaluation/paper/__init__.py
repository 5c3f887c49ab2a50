"""The three experiments of the paper, and its claims beside what they measure."""
