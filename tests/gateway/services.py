"""A service on a small plant, with its agents in this process."""

import asyncio
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import asynccontextmanager, contextmanager

from millwise.client import Client
from millwise.gateway.access import LOCAL
from millwise.gateway.clock import manual_clock
from millwise.gateway.grpc.server import grpc_server
from millwise.gateway.http.server import http_app, http_server
from millwise.gateway.listening import Listening
from millwise.gateway.observer import Observer
from millwise.gateway.plant_service import PlantService, Settings, running
from millwise.journal.store import Store
from millwise.metrics.route import add_metrics
from millwise.stages.common.sample import after
from tests.coordination.plants import three_in_a_row, two_stages


def calm_plant(**settings):
    """It does not improve by itself, so that each version is an event's."""
    return two_stages(**{"replanning": {"improve_s": 0}} | settings)


def new_service(url, plant=None, orders=three_in_a_row, store=Store, done=None, **settings):
    settings = Settings(**{"clock": manual_clock, "time_limit_s": 0.0} | settings)
    return PlantService(plant or calm_plant(), store(url), settings, orders, done)


def at_work(url, plant=None, agents=None, **settings):
    return running(new_service(url, plant, **settings), agents)


def event(event_id, kind, /, **fields):
    """Times are minutes after the plant's start."""
    times = {
        key: after(fields[key]) for key in ("at", "until", "start", "end", "instead_of") if key in fields
    }
    return {"id": event_id, "kind": kind, **fields, **times}


async def send(service, event_id, kind, wait=True, **fields):
    return await service.submit(event(event_id, kind, **fields), LOCAL, wait=wait)


def start_of(service, order, stage="first"):
    return round(service.situation.plan.schedules[stage].by_order[order][0].start, 2)


async def until(condition):
    async with asyncio.timeout(120):
        while not condition():
            await asyncio.sleep(0.01)


@asynccontextmanager
async def ports(service, port=0, **protection):
    """The gRPC address and the HTTP port."""
    listening = Listening(port=port, http_port=0, **protection)
    app = http_app(service, listening.authoriser)
    add_metrics(app)
    async with grpc_server(service, listening) as port, http_server(app, listening) as http_port:
        yield f"127.0.0.1:{port}", http_port


class Tally(Observer):
    def __init__(self, service):
        self.events = []
        service.observers.add(self)

    def event(self, kind, outcome):
        self.events.append((kind, outcome))


@contextmanager
def in_background(url, port=0, plant=None, **protection):
    """A service with its ports on a loop of its own, for tests that call it as any client would."""

    async def serve():
        async with at_work(url, plant) as service, ports(service, port, **protection) as addresses:
            started.set_result(addresses)
            await asyncio.wrap_future(stop)

    started, stop = Future(), Future()
    with ThreadPoolExecutor(1) as thread:
        ended = thread.submit(asyncio.run, serve())
        try:
            yield wait([started, ended], return_when=FIRST_COMPLETED).done.pop().result()
        finally:
            stop.set_result(None)
        ended.result()


@contextmanager
def serving(url, plant=None):
    """A client of a service in the background."""
    with in_background(url, plant=plant) as (address, _), Client(address) as client:
        yield client
