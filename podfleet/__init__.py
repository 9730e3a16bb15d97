"""A real-time controller and emulator for robotic mobile fulfilment warehouses."""
