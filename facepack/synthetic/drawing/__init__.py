"""The stages of the CPU renderer."""
