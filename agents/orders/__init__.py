"""The order source: generated demand and inbound goods, or the orders of a file."""
