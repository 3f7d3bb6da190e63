"""Small plants and tables for the tests of the file layer."""

import io

import pytest
from openpyxl import Workbook

from millwise.files.order_book import parse_orders
from millwise.plant.errors import InputError
from millwise.stages.registry import read_plant

CASTER = {"caster": {"lines": [{"name": "CC1", "rate_t_per_h": 100}]}}


def plant(stages=CASTER, **files):
    document = {"timezone": "Europe/Berlin", "start": "2026-01-05T06:00", "stages": stages, "files": files}
    return read_plant(document)


def read(content, stages=CASTER, **files):
    data = content.encode() if isinstance(content, str) else content
    return parse_orders(plant(stages, **files), data, "orders")


def refusal(action, *arguments, **settings):
    with pytest.raises(InputError) as caught:
        action(*arguments, **settings)
    return caught.value.faults


def places(faults):
    return [(fault.row, fault.field) for fault in faults]


def workbook(edit=None, **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
