"""How a packed head looks beside the one that went into the encoder."""
