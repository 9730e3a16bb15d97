"""XLSX workbooks, streamed as rows of text.

Neither usual library would do. openpyxl 3.1.5, in read-only mode, needs 38 CPU seconds for each
million rows of six columns. python-calamine 0.11 needs 5, but it drops number formats, which is
where a sheet keeps a SKU's leading zeros: it gives 123.0 for 00123. It also holds the whole
rectangle up to the farthest cell, so a 5 KB workbook with one stray cell at CV100000 took 315 MB.
"""

from podfleet.files.xlsx.sheets import Worksheet, worksheets

__all__ = ["Worksheet", "worksheets"]
