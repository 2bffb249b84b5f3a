"""What epcpy refuses becomes None, but a fault in calling it must show."""

import pytest

from reader.lists.files import gs1


def test_a_value_that_epcpy_refuses_is_no_epc():
    assert gs1.identity_of("303C" + "0" * 20) is None  # partition 7 is reserved
    assert gs1.epc_of_tag_uri("urn:epc:tag:sgtin-96:9.0614141.812345.6789") is None
    assert gs1.identity_of_key("no key", 7) == ""


def test_a_change_in_epcpy_is_not_hidden(monkeypatch):
    monkeypatch.delattr(gs1._epcpy(), "hex_to_tag_encodable")
    with pytest.raises(AttributeError):
        gs1.identity_of("3034257BF7194E4000001A85")
