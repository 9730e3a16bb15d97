"""XLSX workbooks, streamed as rows of text.

The libraries that are fast enough for a million rows drop number formats, which is where a sheet
keeps a SKU's leading zeros, and hold the whole rectangle up to the farthest cell in memory.
"""

from podfleet.files.xlsx.sheets import Worksheet, worksheets

__all__ = ["Worksheet", "worksheets"]
