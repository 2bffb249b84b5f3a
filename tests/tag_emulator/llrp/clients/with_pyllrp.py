"""A program of its own: a two-filter inventory and a User read by pyllrp. Prints {EPC: words}."""

import json
import sys

from pyllrp import pyllrp as p
from pyllrp.LLRPConnector import LLRPConnector


def holding(kind, *children, **fields):
    return kind(Parameters=list(children), **fields)


def a_filter(bank, pointer, mask, action):
    return holding(
        p.C1G2Filter_Parameter,
        p.C1G2TagInventoryMask_Parameter(MB=bank, Pointer=pointer, TagMask=bytes.fromhex(mask)),
        p.C1G2TagInventoryStateUnawareFilterAction_Parameter(Action=action),
    )


# Category 2, less the tag whose EPC ends in 01.
command = holding(
    p.C1G2InventoryCommand_Parameter, a_filter(3, 0, "0002", 0), a_filter(1, 120, "01", 3)
)
rospec = holding(
    p.ROSpec_Parameter,
    holding(
        p.ROBoundarySpec_Parameter,
        p.ROSpecStartTrigger_Parameter(ROSpecStartTriggerType=0),
        p.ROSpecStopTrigger_Parameter(ROSpecStopTriggerType=0),
    ),
    holding(
        p.AISpec_Parameter,
        p.AISpecStopTrigger_Parameter(AISpecStopTriggerType=1, DurationTrigger=100),
        holding(
            p.InventoryParameterSpec_Parameter,
            holding(p.AntennaConfiguration_Parameter, command, AntennaID=0),
            InventoryParameterSpecID=1,
            ProtocolID=1,
        ),
        AntennaIDs=[0],
    ),
    holding(
        p.ROReportSpec_Parameter, p.TagReportContentSelector_Parameter(), ROReportTrigger=2, N=0
    ),
    ROSpecID=1,
)
every_tag = p.C1G2TargetTag_Parameter(MB=1, Match=True, Pointer=0, TagMask=b"", TagData=b"")
access = holding(
    p.AccessSpec_Parameter,
    p.AccessSpecStopTrigger_Parameter(AccessSpecStopTrigger=0),
    holding(
        p.AccessCommand_Parameter,
        holding(p.C1G2TagSpec_Parameter, every_tag),
        p.C1G2Read_Parameter(OpSpecID=1, MB=3, WordPointer=1, WordCount=3),
    ),
    AccessSpecID=1,
    ProtocolID=1,
)

reader = LLRPConnector()
reader.TimeoutSecs = 30
reader.connect("127.0.0.1", int(sys.argv[1]))
for request in (
    p.GET_READER_CAPABILITIES_Message(),
    p.GET_READER_CONFIG_Message(),
    holding(p.ADD_ROSPEC_Message, rospec),
    holding(p.ADD_ACCESSSPEC_Message, access),
    p.ENABLE_ACCESSSPEC_Message(AccessSpecID=1),
    p.ENABLE_ROSPEC_Message(ROSpecID=1),
    p.START_ROSPEC_Message(ROSpecID=1),
):
    response = reader.transact(request)
    assert response.success(), response
found = {}
for entry in p.UnpackMessageFromSocket(reader.readerSocket).Parameters:
    words = entry.getFirstParameterByClass(p.C1G2ReadOpSpecResult_Parameter).ReadData
    epc = entry.getFirstParameterByClass(p.EPC_96_Parameter).EPC
    found[f"{epc:024X}"] = "".join(f"{word:04X}" for word in words)
reader.disconnect()
print(json.dumps(found))
