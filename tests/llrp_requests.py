"""Requests as another client would write them, and a reader with no socket to try them on."""

from tag_emulator.llrp.device import Device
from tests.llrp_rig import event_of, row
from tools.links.emulated_reader import LinkRadio
from wire import llrp
from wire.llrp import messages, pack_mask, params

DISABLED, INACTIVE, ACTIVE = range(3)


def a_filter(mask, action=0, pointer=32, bank=1, **others):
    if action is not None:
        others["c1_g2_tag_inventory_state_unaware_filter_action"] = (
            params.C1G2TagInventoryStateUnawareFilterAction(action=action)
        )
    masked = params.C1G2TagInventoryMask(mb=bank, pointer=pointer, tag_mask=pack_mask(mask))
    return params.C1G2Filter(c1_g2_tag_inventory_mask=masked, **others)


def antenna(*filters, antenna_id=0, **command):
    command = params.C1G2InventoryCommand(c1_g2_filters=list(filters), **command)
    return params.AntennaConfiguration(
        antenna_id=antenna_id, air_protocol_inventory_command_settings=[command]
    )


def observing(kind, **values):
    return params.AISpecStopTrigger(
        ai_spec_stop_trigger_type=3,
        tag_observation_trigger=params.TagObservationTrigger(trigger_type=kind, **values),
    )


def lasting(milliseconds):
    return params.AISpecStopTrigger(ai_spec_stop_trigger_type=1, duration_trigger=milliseconds)


def ai_spec(*configurations, stop=None, antennas=(1,)):
    inventory = params.InventoryParameterSpec(
        inventory_parameter_spec_id=9, protocol_id=1, antenna_configurations=list(configurations)
    )
    return params.AISpec(
        antenna_ids=list(antennas),
        ai_spec_stop_trigger=stop or observing(2, number_of_attempts=1),
        inventory_parameter_specs=[inventory],
    )


def reporting(trigger=2, n=0, **content):
    selector = params.TagReportContentSelector(**content)
    return params.ROReportSpec(ro_report_trigger=trigger, n=n, tag_report_content_selector=selector)


def add_rospec(*ai_specs, number=1, start=0, period=None, duration=None, report=None, **others):
    boundary = params.ROBoundarySpec(
        ro_spec_start_trigger=params.ROSpecStartTrigger(
            ro_spec_start_trigger_type=start, periodic_trigger_value=period
        ),
        ro_spec_stop_trigger=params.ROSpecStopTrigger(
            ro_spec_stop_trigger_type=int(bool(duration)), duration_trigger_value=duration or 0
        ),
    )
    spec = params.ROSpec(
        ro_spec_id=number,
        ro_boundary_spec=boundary,
        spec_parameters=list(ai_specs) or [ai_spec()],
        ro_report_spec=report or reporting(),
        **others,
    )
    return messages.ADD_ROSPEC(ro_spec=spec)


def target(mask="", data="", bank=1, pointer=32, match=True):
    return params.C1G2TargetTag(
        mb=bank, match=match, pointer=pointer, tag_mask=pack_mask(mask), tag_data=pack_mask(data)
    )


def add_access(*operations, number=1, targets=None, count=0, **others):
    spec = params.AccessSpec(
        access_spec_id=number,
        protocol_id=1,
        access_spec_stop_trigger=params.AccessSpecStopTrigger(
            access_spec_stop_trigger=int(count > 0), operation_count_value=count
        ),
        access_command=params.AccessCommand(
            air_protocol_tag_spec=params.C1G2TagSpec(c1_g2_target_tags=targets or [target()]),
            access_command_op_specs=list(operations) or [params.C1G2Read(mb=3)],
        ),
        **others,
    )
    return messages.ADD_ACCESSSPEC(access_spec=spec)


def events_on(*event_types, **others):
    states = [
        params.EventNotificationState(event_type=each, notification_state=True)
        for each in event_types
    ]
    spec = params.ReaderEventNotificationSpec(event_notification_states=states)
    return messages.SET_READER_CONFIG(reader_event_notification_spec=spec, **others)


def notification(**event):
    data = params.ReaderEventNotificationData(timestamp=params.UTCTimestamp(), **event)
    return messages.READER_EVENT_NOTIFICATION(reader_event_notification_data=data)


def entries(heard):
    return [entry for message in heard for entry in getattr(message, "tag_report_datas", [])]


def epcs(heard):
    return {entry.epc_parameter.epc.hex().upper() for entry in entries(heard)}


def rospec_events(heard):
    events = (event_of(message) for message in heard)
    return [each.ro_spec_event.event_type for each in events if each and each.ro_spec_event]


class Bench:
    """`now` is a wall clock that moves only in `run`."""

    def __init__(self, field, model="plain", **changes):
        self.device = Device(LinkRadio(field), row(field, model, **changes))
        self.now = 0.0
        self.device.connect(0)
        self.take()

    def take(self):
        whole = llrp.Splitter(llrp.MAX_REPORT_BYTES).feed(self.device.outbox.take())
        return [llrp.decode(message) for message in whole]

    def send(self, request):
        data = request if isinstance(request, bytes) else request.to_bytes(7)
        self.device.receive(data, self.now)
        return self.take()

    def status(self, request):
        return self.send(request)[-1].llrp_status

    def do(self, *requests):
        for request in requests:
            status = self.status(request)
            assert status.status_code == 0, status.error_description

    def run(self, seconds=10.0):
        end = self.now + seconds
        while self.device.due <= end:
            self.now = max(self.now, self.device.due)
            self.device.step(self.now)
        self.now = end
        return self.take()

    def start(self, added):
        self.do(
            messages.DELETE_ROSPEC(),
            added,
            messages.ENABLE_ROSPEC(ro_spec_id=1),
            messages.START_ROSPEC(ro_spec_id=1),
        )

    def inventory(self, *ai_specs, **options):
        self.start(add_rospec(*ai_specs, **options))
        return self.run()

    def access(self, *operations, **options):
        """Each tag's results from one round under this AccessSpec."""
        self.do(messages.DELETE_ACCESSSPEC(), add_access(*operations, **options))
        self.do(messages.ENABLE_ACCESSSPEC())
        return {
            entry.epc_parameter.epc.hex().upper(): entry.access_command_op_spec_results
            for entry in entries(self.inventory())
        }

    @property
    def state(self):
        return self.send(messages.GET_ROSPECS())[-1].ro_specs[0].current_state
