"""Limits that turn a slip of the keyboard, or a damaged file, into a message instead of a full memory."""

MAX_CELLS = 400_000_000
# A year of a buoy's ten-minute rows takes 5 MB, unpacked.
MAX_BUOY_BYTES = 100_000_000
# A global wave model at 1/12 degree has 9 million cells.
MAX_WAVE_CELLS = 30_000_000
# Of one station or array: 20 years in ten-minute segments, or 120 years in hours.
MAX_SEGMENTS = 1_100_000
# A million rows of ten columns take 80 MB as CSV, and 400 MB inside a workbook.
MAX_TABLE_ROWS = 2_000_000
MAX_TABLE_COLUMNS = 2_000
MAX_TABLE_CELLS = 40_000_000
MAX_TABLE_BYTES = 300_000_000
MAX_TABLE_ARCHIVE_BYTES = 1_000_000_000
MAX_UNPACKED_RECORDING_BYTES = 1_000_000_000
MAX_RECORDING_ARCHIVE_MEMBERS = 100_000
MAX_RECORDING_FILE_BYTES = 2_000_000_000
MAX_CURVE_OR_RESPONSE_BYTES = 200_000_000
MAX_RECORD_SAMPLES = 100_000_000
MAX_ARRAY_ELEMENTS = 150
MAX_ARRAY_SPECTRA_BYTES = 400_000_000
MAX_DOWNLOAD_REQUESTS = 1_000_000
MAX_CONTEXT_FEATURES = 500_000
