"""The asyncio actors. All that they know of each other arrives on the bus."""
