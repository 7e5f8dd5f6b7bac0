from http.client import HTTPConnection

import pytest

from fasnmpc_ros import InputError
from fasnmpc_ros.watch.server import LOOPBACK, PageServer


@pytest.fixture(scope="module")
def server():
    server = PageServer(LOOPBACK, 0, lambda: b"{}")
    with server.running():
        yield server


@pytest.mark.parametrize(
    ("method", "path", "host", "status"),
    [
        ("GET", "/", "localhost:80", 200),
        ("GET", "/data.json?1", "[::1]:80", 200),
        ("GET", "/data.json", "example.org", 403),
        ("GET", "/data.json", "[", 403),
        ("GET", "/server.py", "localhost", 404),
        ("GET", "/../errors.py", "localhost", 404),
        ("POST", "/data.json", "localhost", 501),
    ],
)
def test_it_gives_its_own_page_to_this_computer_and_nothing_else(
    server, method, path, host, status
):
    connection = HTTPConnection(*server.server_address, timeout=60)
    connection.request(method, path, headers={"Host": host})
    assert connection.getresponse().status == status
    connection.close()


def test_a_port_that_is_taken_or_impossible_is_named(server):
    for port in server.server_address[1], 70000:
        with pytest.raises(InputError, match=f"port {port}.*--port"):
            PageServer(LOOPBACK, port, bytes)
