"""Other ways to store a take. Each `measure` takes (T, V, 3) frames in metres and (F, 3) faces."""
