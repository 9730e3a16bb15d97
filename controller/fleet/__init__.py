"""The robots as VDA 5050 vehicles: where they are, and what they have been sent."""
