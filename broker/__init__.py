"""How messages travel: the bus, its MQTT and in-memory forms, the clocks and the brokers."""
