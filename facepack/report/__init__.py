"""A page about a build, for a person to judge it by. It is drawn on the CPU, as building needs no OpenGL."""
