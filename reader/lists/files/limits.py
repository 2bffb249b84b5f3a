"""How much of a file is read before it is refused. Each limit is well above real use."""

MAX_FILE_BYTES = 256 << 20
MAX_LINES = 10_000_000
MAX_LINE_CHARS = 65_536
MAX_COLUMNS = 1_000
MAX_NAME_CHARS = 500
MAX_SKIPPED_ROWS = 500_000
MAX_UNPACKED_BYTES = 200 << 20  # an xlsx file's parts, and again the text that its cells repeat
MAX_SHEET_CELLS = 5_000_000  # from A1 to the last cell in use, since the gaps take memory too
MAX_WORKBOOK_PARTS = 2_000

HEAD_ROWS = 2_000  # the separator and the columns are worked out from this many rows
