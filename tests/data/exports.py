"""A messy order workbook, as an office would keep it, with the facts that it holds."""

import datetime
import random

import openpyxl

HEADER = [
    *("Order No.", "Customer", "Address", "Phone", "Latitude", "Lng", "Weight kg"),
    *("Delivery window", "Unload time (mins)", "Service", "Status", "Delivery fee"),
]
WINDOWS = {
    "8-12": (480, 720),
    "1:00-5:00 PM": (780, 1020),
    "0830-1200": (510, 720),
    "09.30-14.00": (570, 840),
    "10:00 AM to 2:00 PM": (600, 840),
    "any": (0, float("inf")),
}


def write_orders(path, count):
    """For each order that can be planned: its weight, its window and its service time."""
    dice, book, facts = random.Random(1), openpyxl.Workbook(), {}
    sheet = book.active
    sheet.append(["Deliveries, week 12"])
    sheet.merge_cells("A1:L1")
    sheet.append(["Printed", datetime.datetime(2026, 3, 1, 18, 4)])
    sheet.append([])
    sheet.append(HEADER)
    for k in range(count):
        name, weight = f"A-{k:03}", dice.randint(40, 1800) / 8
        window = list(WINDOWS)[k // 2 % len(WINDOWS)]
        place = [
            round(53.55 + dice.uniform(-0.05, 0.05), 5),
            round(10 + dice.uniform(-0.1, 0.1), 5),
        ]
        typed = f"{weight:.4f}".replace(".", ",") if k % 5 == 0 else weight
        status = "Cancelled" if k == 3 else "open"
        sheet.append(
            [
                *(name, f"Shop {k % 7}", f"{k + 1} Harbour Road", f"+49 40 0{k:04}"),
                *((None, None) if k == 6 else place),
                *(typed, window, 5 + k % 3, "Express" if k % 4 else "Standard", status, 4.9),
            ]
        )
        if k % 2:
            sheet.merge_cells(f"H{sheet.max_row - 1}:H{sheet.max_row}")
        if k not in (3, 6):
            facts[name] = (weight, WINDOWS[window], 5 + k % 3)
    sheet.append(["Total", *[None] * 5, f"=SUM(G5:G{sheet.max_row})"])
    book.create_sheet("Notes").append(["Ask for the key at gate 2"])
    book.save(path)
    return facts
