"""The limits past which a file is refused. Each of them is well above real use."""

MAX_FILE_BYTES = 256 << 20
MAX_LINES = 10_000_000
MAX_LINE_CHARS = 65_536
MAX_COLUMNS = 1_000
MAX_NAME_CHARS = 500
MAX_SKIPPED_ROWS = 500_000
MAX_UNPACKED_BYTES = 200 << 20  # an xlsx file's parts, and again the text that its cells repeat
MAX_SHEET_CELLS = 5_000_000  # from A1 to the last cell in use, since the gaps take memory too
MAX_WORKBOOK_PARTS = 2_000
MAX_WORKBOOK_MEMORY_BYTES = 1 << 30  # for the process that reads an .xls or .ods file
MAX_WORKBOOK_SECONDS = 60
MAX_DOCUMENT_CHARS = 64 << 20  # XML, HTML or one JSON value, which is held whole
MAX_DOCUMENT_CELLS = 50_000_000  # every tag's row repeats the fields of what encloses it
MAX_REPR_CHARS = 1 << 20
MAX_DEPTH = 64

HEAD_ROWS = 2_000  # the separator and the columns are worked out from this many rows
