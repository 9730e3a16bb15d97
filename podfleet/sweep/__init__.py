"""Many simulations: rules × scenario values × seeds. See docs/sweeps.md."""
