"""The ways to draw a head."""

from typing import Literal, get_args

View = Literal["unlit", "lit", "wireframe"]
VIEWS: tuple[View, ...] = get_args(View)
