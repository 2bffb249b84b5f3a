"""Starting the emulated reader: from Python, as a model, and over TLS."""

import socket
import ssl
from urllib.parse import urlsplit

import pytest

from tests.llrp_rig import event_of, self_signed, stream_of
from tests.shelves import tag_list, write_list
from tools.api import InputError, LinkOptions, emulate, inventory
from wire.llrp import messages

LISTED = tag_list(3)


def test_the_tags_may_be_a_path(tmp_path):
    write_list(path := tmp_path / "tags.csv", LISTED)
    with emulate(path) as url:
        assert set(inventory(link=LinkOptions(urls=(url,))).tag_list.epcs) == set(LISTED.epcs)


def test_a_model_is_served_over_tls_and_outlives_a_client_that_speaks_none(tmp_path):
    certificate = self_signed(tmp_path)
    trusting = ssl.create_default_context(cafile=certificate)
    with emulate(LISTED, model="fx9600", certificate=certificate) as url:
        place = urlsplit(url)
        assert place.scheme == "llrps"
        with socket.create_connection((place.hostname, place.port), 20) as plain:
            plain.sendall(messages.GET_READER_CAPABILITIES().to_bytes(1))
        plain = socket.create_connection((place.hostname, place.port), 20)
        with trusting.wrap_socket(plain, server_hostname=place.hostname) as secure:
            incoming = stream_of(iter(lambda: secure.recv(1 << 16), b""))
            assert event_of(next(incoming)).connection_attempt_event.status == 0
            secure.sendall(messages.GET_READER_CAPABILITIES().to_bytes(1))
            assert next(incoming).general_device_capabilities.device_manufacturer_name == 161


@pytest.mark.parametrize(("text", "words"), [(None, "No such file"), ("junk", "one PEM file")])
def test_a_bad_certificate_is_named(tmp_path, text, words):
    path = tmp_path / "reader.pem"
    if text:
        path.write_text(text)
    with pytest.raises(InputError, match=words), emulate(LISTED, certificate=path):
        pass


@pytest.mark.parametrize(
    "options",
    [
        "--llrp 0 --model r999",
        "--llrp 0 --antennas 0",
        "--llrp 0 --model strict --vendor impinj",
        "--serial --model r420",
    ],
)
def test_a_bad_model_is_named(optc, tmp_path, options):
    run = optc("emulate", write_list(tmp_path / "tags.csv", LISTED), *options.split())
    assert run.status == 2
    assert options.split()[-2] in run.err
