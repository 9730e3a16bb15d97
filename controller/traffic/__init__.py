"""Traffic control: plan by the clock, release by evidence. docs/traffic.md gives the theory."""
