"""The template head and the small networks: finding, caching, running."""
