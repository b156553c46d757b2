"""`facepack play --web` serves the player and one file, and nothing else."""

import shutil
import threading
from http.client import HTTPConnection

import pytest
from click.testing import CliRunner

from facepack_formats import FacepackError
from facepack_player.cli import play
from facepack_player.errors import PlayerError
from facepack_player.web import WebPlayer
from tests.conftest import ROOT

GOLDEN = ROOT / "formats" / "golden"


@pytest.fixture
def server(tmp_path):
    (tmp_path / "other.txt").write_text("not for the page")
    with WebPlayer(shutil.copy(GOLDEN / "h264.fpk", tmp_path / "a&b #1.fpk"), {"reach": '"><b>'}) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def get(server, address, **headers):
    connection = HTTPConnection(*server.server_address)
    connection.request("GET", address, headers=headers)
    with connection.getresponse() as response:
        return response.status, response.read()


def test_it_serves_the_file_on_loopback_with_names_as_text(server):
    assert server.server_address[0] == "127.0.0.1"
    assert get(server, "/a%26b%20%231.fpk") == (200, (GOLDEN / "h264.fpk").read_bytes())
    page = get(server, "/")[1]
    assert b"<title>a&amp;b #1.fpk</title>" in page
    assert b"<b>" not in page


@pytest.mark.parametrize("address", ["/other.txt", "/player/", "/player/../package.json", "/%2e%2e/web.py"])
def test_it_serves_nothing_else(server, address):
    assert get(server, address)[0] == 404


def test_it_answers_only_to_its_own_name(server):
    assert get(server, "/", Host="elsewhere.invalid")[0] == 403


def test_a_port_in_use_is_a_plain_error(server):
    with pytest.raises(PlayerError, match="--port"):
        WebPlayer(GOLDEN / "h264.fpk", {}, server.server_port)


def test_the_command_prints_the_address_and_hands_on_its_options(monkeypatch):
    served = []
    monkeypatch.setattr("webbrowser.open", lambda url: None)
    monkeypatch.setattr(WebPlayer, "serve_forever", lambda server: served.append(server))
    result = CliRunner().invoke(play, [str(GOLDEN / "graph.fpk"), "--web", "--seed", "0", "--reach", "two"])
    assert result.stdout.strip() == served[0].url
    assert b'idle="" seed="0" reach="two"' in served[0].page
    result = CliRunner().invoke(play, [str(GOLDEN / "h264.json"), "--web"])
    assert isinstance(result.exception, FacepackError)
