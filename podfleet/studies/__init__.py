"""Reruns of the experiments in papers."""
