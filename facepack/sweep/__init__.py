"""Size against quality for one session: packs it at many settings, and writes a table and a page."""
