"""What the pods hold at the start."""

from podfleet.stocking.first import FirstStock, covering_stock, file_stock, generated_stock

__all__ = ["FirstStock", "covering_stock", "file_stock", "generated_stock"]
