import asyncio
import json
import shutil
from pathlib import Path

import pytest

from millwise.gateway.access import Authoriser, Caller, Role
from millwise.journal.database import database_url
from tests.gateway.services import at_work, ports

HERE = Path(__file__).parent


@pytest.mark.skipif(
    not (shutil.which("node") and (HERE / "node_modules").is_dir()),
    reason="needs `npm install` in tests/node",
)
async def test_another_language_needs_only_the_proto_files(tmp_path):
    authoriser = Authoriser({"secret": Caller("mes", Role.OPERATOR)})
    async with (
        at_work(database_url(tmp_path)) as service,
        ports(service, authoriser=authoriser) as (address, _),
    ):
        command = ["node", HERE / "drive.js", HERE.parents[1] / "protos", address, "secret"]
        node = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.PIPE)
        printed, _ = await node.communicate()
    assert json.loads(printed) == {
        "version": 2,
        "watched": ["node-1"],
        "first_start_s": 1800,
        "streamed": [True, "NOT_FOUND line", False],
        "conflict": "ALREADY_EXISTS",
    }
