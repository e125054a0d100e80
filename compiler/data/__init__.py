"""Tables as people save them to labels and values."""
