"""The rules that make each decision, and what they may see."""
