"""The synthetic performer's parts, laid out on the template in millimetres unless stated."""
