"""A program of its own: a filtered inventory and a User read by sllurp. Prints {EPC: words}."""

import json
import sys
import threading

from sllurp.llrp import C1G2Read, LLRPReaderClient, LLRPReaderConfig, LLRPReaderState

port, mask, expected = int(sys.argv[1]), sys.argv[2], int(sys.argv[3])
found, enough = {}, threading.Event()


def start_reading(reader, state):
    reader.start_access_spec(C1G2Read(MB=3, WordPtr=1, WordCount=3))


def take(reader, tags):
    for tag in tags:
        epc = tag["EPC"].decode().upper()
        data = tag.get("C1G2ReadOpSpecResult", {}).get("ReadData")
        found[epc] = data.hex().upper() if data else found.get(epc)
    if sum(map(bool, found.values())) >= expected:
        enough.set()


config = LLRPReaderConfig({"tag_filter_mask": [mask], "report_every_n_tags": 1})
client = LLRPReaderClient("127.0.0.1", port, config)
client.add_state_callback(LLRPReaderState.STATE_INVENTORYING, start_reading)
client.add_tag_report_callback(take)
client.connect()
enough.wait(30)
client.disconnect(timeout=10)
print(json.dumps(found))
