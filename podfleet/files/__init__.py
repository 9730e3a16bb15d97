"""Reading the files that users give us."""

from podfleet.files.orders import OrderFile, read_orders
from podfleet.files.stock import StockFile, StockRow, read_stock

__all__ = ["OrderFile", "StockFile", "StockRow", "read_orders", "read_stock"]
