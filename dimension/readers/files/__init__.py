"""Turn the bytes of a text file or a workbook into a table of cells as they were written."""
