"""The template head: prepared once from MakeHuman's data, then read from the cache."""

from dataclasses import replace

import numpy as np

from facepack.assets.arkit import ARKIT_NAMES
from facepack.assets.binding import bind_landmarks
from facepack.assets.cut_head import cut_head
from facepack.assets.expressions import adapt_expressions
from facepack.assets.fetch import release_folder
from facepack.assets.head import Template
from facepack.assets.identities import identity_modes
from facepack.assets.makehuman import read_makehuman
from facepack.assets.openings import closing_offsets, with_eyeballs_following
from facepack.assets.population import variations, widening
from facepack.assets.releases import MAKEHUMAN, RELEASES
from facepack.cache import cached
from facepack.progress import Progress

LIP_CLOSURE = 0.9  # MakeHuman's lips rest 2 mm apart; a sliver stays, so that a surface across them has area


def load_template(progress: Progress | None = None) -> Template:
    for release in RELEASES:
        release_folder(release, progress)
    return cached(_prepare_template)


def _prepare_template() -> Template:
    body = read_makehuman(release_folder(MAKEHUMAN))
    cut = cut_head(body)
    vertices = cut.mesh.vertices + with_eyeballs_following(cut.mesh, cut.offsets(widening(body))[None])[0]
    vertices += LIP_CLOSURE * closing_offsets(cut.mesh, cut.mesh.mouth, vertices)
    mesh = replace(cut.mesh, vertices=(vertices + vertices[cut.mesh.mirror] * (-1, 1, 1)) / 2)
    expressions = adapt_expressions(
        mesh, np.array([cut.offsets(body.face_unit(name)) for name in ARKIT_NAMES])
    )
    return Template(
        **vars(mesh),
        identities=identity_modes(mesh, np.array([cut.offsets(each) for each in variations(body)])),
        expressions=expressions,
        landmarks=bind_landmarks(mesh, expressions),
    )
