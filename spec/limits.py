"""How large a spec may be. Each limit is far above real use, and is refused by name."""

FILE_BYTES = 1_000_000
NESTING = 100
INCLUDE_DEPTH = 32
DEFINITION_CHAIN = 100
PARTS = 32
IDLE_STEPS = 1_000_000
ERRORS_SHOWN = 25
