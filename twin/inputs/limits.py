"""How large an input may be. Each limit lies well above real use; docs/case-files.md lists them."""

MIB = 2**20

FILE_BYTES = 512 * MIB
UNPACKED_BYTES = 1024 * MIB
ARCHIVE_MEMBERS = 50_000
ARCHIVE_NESTING = 3
TABLE_COLUMNS = 5_000
TABLE_CELLS = 100_000_000
HEADER_ROWS = 100
YAML_BYTES = 1 * MIB
YAML_NESTING = 30
YAML_ALIASES = 1_000
YAML_VALUES = 200_000
SITES = 1_000
LOCATIONS = 5_000
YEARS = 200
FIRST_YEAR = 1900
LAST_YEAR = 2200
COUNT = 1_000_000
MAGNITUDE = 1e15

SHORT_GAP_HOURS = 6
"""The longest run of missing hours that is filled."""

ZONE_SHIFT_HOURS = 14
"""The furthest that a clock lies from UTC, and so the most that a year of weather cut on another clock can lack."""
