"""Makes a packed head do more than replay: walks, FaceIK, timelines, weight tracks and transfer."""
