"""Named sets of MediaPipe's landmarks.

Left and right are the person's own, so LEFT is at +X, on the right of a picture taken from the front. A chain
runs from the person's right to their left and includes both corners, like the template's rims.
"""

import numpy as np

MESH_COUNT = 468  # on the skin
COUNT = 478  # with the irises


def _indices(text: str) -> np.ndarray:
    indices = np.array(text.split(), int)
    indices.flags.writeable = False
    return indices


UPPER_LIP_INNER = _indices("78 191 80 81 82 13 312 311 310 415 308")
LOWER_LIP_INNER = _indices("78 95 88 178 87 14 317 402 318 324 308")
UPPER_LIP_OUTER = _indices("61 185 40 39 37 0 267 269 270 409 291")
LOWER_LIP_OUTER = _indices("61 146 91 181 84 17 314 405 321 375 291")
RIGHT_UPPER_LID = _indices("33 246 161 160 159 158 157 173 133")
RIGHT_LOWER_LID = _indices("33 7 163 144 145 153 154 155 133")
LEFT_UPPER_LID = _indices("362 398 384 385 386 387 388 466 263")
LEFT_LOWER_LID = _indices("362 382 381 380 374 373 390 249 263")
RIGHT_BROW = _indices("70 63 105 66 107 55 65 52 53 46")  # a closed outline
LEFT_BROW = _indices("300 293 334 296 336 285 295 282 283 276")
RIGHT_IRIS = _indices("468 469 470 471 472")  # the centre first
LEFT_IRIS = _indices("473 474 475 476 477")
NOSE_TIP = 4
CHIN = 152
NOSE = _indices(
    "168 6 197 195 5 4 1 19 94 2 98 97 326 327 64 294 48 278 115 344 220 440 45 275 129 358 49 279 "
    "131 360 134 363 51 281 3 248 236 456 196 419 122 351"
)
# A closed outline from the top of the forehead. It slides over the skin as the head turns.
OVAL = _indices(
    "10 338 297 332 284 251 389 356 454 323 361 288 397 365 379 378 400 377 152 148 176 149 150 136 "
    "172 58 132 93 234 127 162 21 54 103 67 109"
)

# The regions that the network refines, in the order of its outputs.
LIPS = _indices(
    "61 146 91 181 84 17 314 405 321 375 291 185 40 39 37 0 267 269 270 409 78 95 88 178 87 14 317 402 318 "
    "324 308 191 80 81 82 13 312 311 310 415 76 77 90 180 85 16 315 404 320 307 306 184 74 73 72 11 302 303 "
    "304 408 62 96 89 179 86 15 316 403 319 325 292 183 42 41 38 12 268 271 272 407"
)
RIGHT_EYE_REGION = _indices(
    "33 7 163 144 145 153 154 155 133 246 161 160 159 158 157 173 130 25 110 24 23 22 26 112 243 247 30 29 "
    "27 28 56 190 226 31 228 229 230 231 232 233 244 113 225 224 223 222 221 189 35 124 46 53 52 65 143 111 "
    "117 118 119 120 121 128 245 156 70 63 105 66 107 55 193"
)
LEFT_EYE_REGION = _indices(
    "263 249 390 373 374 380 381 382 362 466 388 387 386 385 384 398 359 255 339 254 253 252 256 341 463 "
    "467 260 259 257 258 286 414 446 261 448 449 450 451 452 453 464 342 445 444 443 442 441 413 265 353 "
    "276 283 282 295 372 340 346 347 348 349 350 357 465 383 300 293 334 296 336 285 417"
)

LIPS_INNER = np.union1d(UPPER_LIP_INNER, LOWER_LIP_INNER)
LIPS_OUTER = np.union1d(UPPER_LIP_OUTER, LOWER_LIP_OUTER)
RIGHT_LIDS = np.union1d(RIGHT_UPPER_LID, RIGHT_LOWER_LID)
LEFT_LIDS = np.union1d(LEFT_UPPER_LID, LEFT_LOWER_LID)
LIDS = np.union1d(RIGHT_LIDS, LEFT_LIDS)
BROWS = np.union1d(RIGHT_BROW, LEFT_BROW)
