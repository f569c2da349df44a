"""Names, generators and downloads."""

import gzip
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest

from cpsat_atsp import InputError, generate, read_instance
from cpsat_atsp.library import catalogue
from tests.support import cli, cli_json, write

KINDS = ["uniform", "crane", "flowshop", "streets"]


@pytest.mark.parametrize("kind", KINDS)
def test_generators_are_seeded_complete_and_asymmetric(kind):
    instance = generate(kind, 20, seed=4)
    assert instance.checksum == generate(kind, 20, seed=4).checksum != generate(kind, 20).checksum
    assert instance.arcs == 20 * 19
    assert (instance.costs != instance.costs.T).any()
    assert generate(kind, 1).n == 1


def test_streets_are_shortest_paths():
    costs = generate("streets", 15).weights
    assert (costs[:, None, :] <= costs[:, :, None] + costs[None]).all()


def test_the_demo_set_is_what_its_files_say_made_it():
    files = list(catalogue.DEMO.glob("*.atsp"))
    assert len(files) == len(KINDS)
    for path in files:
        command = path.read_text().splitlines()[2].split()[2:]
        assert cli(*command).out == path.read_text()


def test_the_path_comes_before_the_cache_and_the_bundled_instances(monkeypatch):
    for folder, cost in (("cache", 1), ("own", 2)):
        Path(folder).mkdir()
        write(f"{folder}/crane30.csv", f"0,{cost}\n0,0")
    assert read_instance("crane30").tour_cost([0, 1]) == 1
    monkeypatch.setenv("CPSAT_ATSP_PATH", "own")
    assert read_instance("crane30").tour_cost([0, 1]) == 2


def test_a_name_that_is_not_on_disk_gets_the_command_to_run():
    with pytest.raises(InputError, match="cpsat-atsp instances fetch ftv33"):
        read_instance("ftv33")
    assert "instances fetch paper" in cli("compare", "paper").err
    assert "did you mean ftv33" in cli("solve", "ftv33x").err


@pytest.fixture
def server(monkeypatch):
    """Serves a generated instance as the only one in the catalogue, well or badly."""
    text = cli("instances", "generate", "uniform", 30).out.encode()
    entry = catalogue.Entry("br17", 30, 0, generate("uniform", 30).checksum, "")
    monkeypatch.setattr(catalogue, "downloads", lambda: {"br17": entry})
    released = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            _, behaviour, name = self.path.split("/")
            if behaviour == "silent":
                released.wait(30)
                return
            if behaviour == "missing" or (behaviour == "plain" and name.endswith(".gz")):
                self.send_error(404)
                return
            body = {"packed": gzip.compress(text), "altered": text.replace(b"\n0 ", b"\n0 1")}.get(
                behaviour, text
            )
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:100] if behaviour == "cut" else body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{running.server_port}"
        patterns = [f"{address}/{kind}/{{name}}.atsp" for kind in ("missing", "plain")]
        monkeypatch.setattr("cpsat_atsp.cli.instances.ADDRESSES", patterns)
        yield address
        released.set()
        running.shutdown()


@pytest.mark.parametrize("behaviour", ["packed", "plain"])
def test_a_fetched_instance_is_known_by_name_and_fetched_once(server, behaviour):
    assert cli("instances", "fetch", "br17", "--from", f"{server}/{behaviour}/").status == 0
    assert read_instance("br17").n == 30
    again = cli("instances", "fetch", "br17", "--from", f"{server}/missing")
    assert (again.status, "0 of them new" in again.err) == (0, True)


def test_the_fallback_address_is_used_and_a_damaged_copy_replaced(server):
    Path("cache").mkdir()
    write("cache/br17.atsp", "DIMENSION: 30\n")
    assert cli("instances", "fetch", "br17").status == 0
    assert read_instance("br17").n == 30


@pytest.mark.parametrize(
    ("behaviour", "cause"),
    {"missing": "404", "altered": "checksum", "cut": "ended after", "silent": "timed out"}.items(),
)
def test_a_failed_download_says_why_and_leaves_nothing(server, behaviour, cause):
    done = cli("instances", "fetch", "br17", "--from", f"{server}/{behaviour}", "--timeout", 0.5)
    assert (done.status, cause in done.err) == (1, True)
    assert list(Path("cache").iterdir()) == []


def test_nothing_else_touches_the_network(monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("it used the network"))
    listed = {each["name"]: each for each in cli_json("instances", "list")}
    assert (listed["rbg443"]["optimum"], listed["rbg443"]["path"]) == (2720, None)
    assert cli("solve", "rbg443").status == 2


def test_the_sop_set_is_fetched_and_checked_with_its_precedences(data):
    assert cli("instances", "fetch", "sop", "--from", (data / "sop").as_uri()).status == 0
    assert len(list(Path("cache").glob("*.sop"))) == 41
    assert cli_json("solve", "ESC12")["objective"] == catalogue.downloads()["ESC12"].optimum == 1675


def test_roads_are_nearly_symmetric_shortest_paths():
    costs = generate("road", 80).weights
    assert (costs[:, None, :] <= costs[:, :, None] + costs[None]).all()
    assert 0 < np.abs(costs - costs.T).mean() < 0.1 * costs.mean()
