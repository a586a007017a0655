"""The largest inputs that binmate accepts. Each is well above real use."""

PAYLOAD_BYTES = 256 * 1024
PAYLOAD_NESTING = 16
READINGS_PER_MESSAGE = 1000
ARGUMENTS_LENGTH = 4096
ID_LENGTH = 128
NAME_LENGTH = 64
LINE_FILE_BYTES = 1024 * 1024
FORMULA_LENGTH = 4000
FORMULA_DEPTH = 150  # A sum that names every position is nested as deep as it is long.
COMPONENTS = 128
POSITIONS = 128
FEATURES = 32  # Named features of one part.
SIZES_OF_A_PART = 128  # Each place of a row counts as one size.
SIZES = 1024  # Of one assembly.
FITS = 128  # Charts and rules each have this limit too.
CONDITIONS = 512  # Each place of a fit, chart or rule counts as one condition.
FORMULA_STEPS = 20_000  # The numbers that are worked out to judge one assembly.
CHART_CELLS = 100_000
TAGS = 8
BINS = 256
SLOTS = 1024
CAPACITY = 1_000_000
LANE_CAPACITY = 1000
QUANTITY = 500
STATIONS = 256
