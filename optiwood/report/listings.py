"""The tables that people read, with their headings and units, for the page and the workbook alike."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from optiwood.fleet.calendar import Calendar
from optiwood.report.study import Study


class Field(NamedTuple):
    label: str
    form: str = "text"
    """text, flag, date, moment, share, fine_share, whole or decimal."""
    unit: str = ""
    """`¤` stands for the currency."""
    adds_up: bool = False


def _volume(label: str) -> Field:
    return Field(label, "whole", "m³", adds_up=True)


def _money(label: str) -> Field:
    return Field(label, "whole", "¤", adds_up=True)


_FIELDS = {
    **{name: Field(name.capitalize()) for name in ("site", "method", "lease", "order", "customer", "assortment")},
    **{name: Field(name.capitalize()) for name in ("storage", "machine", "limit", "name", "unit", "account", "level")},
    "scenario": Field("Scenario"),
    "status": Field("Status"),
    "gap": Field("Gap", "fine_share"),
    "profit": Field("Profit", "whole", "¤"),
    "profit_change": Field("Against the base", "whole", "¤"),
    "objective": Field("Objective", "decimal"),
    "objective_change": Field("Against the base", "decimal"),
    "sites_cut": Field("Sites cut", "whole"),
    "fill_probability": Field("Chance of being filled", "share"),
    "contract_short_m3": _volume("Contracts short"),
    "planned_m3": _volume("Planned"),
    "expected_m3": _volume("Expected"),
    "low_m3": Field("At least, in 19 of 20", "whole", "m³"),
    "group": Field("Kind"),
    "cause": Field("Main reason"),
    "why": Field("Why"),
    "cut": Field("Cut", "flag"),
    "mandatory": Field("Mandatory", "flag"),
    "start": Field("From", "date"),
    "end": Field("To", "date"),
    "period": Field("Period", "whole"),
    "priority": Field("Priority", "whole"),
    "area_ha": Field("Area", "decimal", "ha", adds_up=True),
    "length_m": Field("Length", "decimal", "m"),
    "haul_km": Field("Distance", "decimal", "km"),
    "hours": Field("Worked", "whole", "h", adds_up=True),
    "available_hours": Field("Available", "whole", "h", adds_up=True),
    "starts": Field("Starts", "moment"),
    "ends": Field("Ends", "moment"),
    "travel_start": Field("Move starts", "moment"),
    "jobs": Field("Jobs", "whole", adds_up=True),
    "work_hours": Field("Worked", "decimal", "h", adds_up=True),
    "travel_hours": Field("Move", "decimal", "h", adds_up=True),
    "travel_km": Field("Move", "decimal", "km", adds_up=True),
    "relocation_hours": Field("Relocation", "decimal", "h", adds_up=True),
    "relocation_km": Field("Relocation", "whole", "km", adds_up=True),
    "utilisation": Field("Utilisation", "share"),
    "possible_m3": _volume("Highest possible"),
    "on_time_m3": _volume("In the planned periods"),
    "standing_m3": Field("Left standing", "decimal", "m³", adds_up=True),
    "reason": Field("Reason"),
    "volume_m3": _volume("Volume"),
    "shipped_m3": _volume("Shipped"),
    "surplus_m3": _volume("Surplus"),
    "ordered_m3": _volume("Ordered"),
    "delivered_m3": _volume("Delivered"),
    "short_m3": _volume("Short"),
    "stock_m3": Field("In stock at the end", "whole", "m³"),
    "max_volume_m3": Field("Allowed", "whole", "m³"),
    "cut_m3": Field("Cut", "whole", "m³"),
    "left_m3": Field("Left", "whole", "m³"),
    "filled": Field("Filled", "share"),
    "used": Field("Used", "share"),
    "of_costs": Field("Share of costs", "share"),
    "amount": _money("Amount"),
    "sales": _money("Sales"),
    "margin": _money("Margin"),
    "cost": _money("Cost"),
    "value": _money("Value"),
    "revenue": _money("Revenue"),
    "haul_cost": _money("Hauls"),
    "cutting_cost": _money("Cutting"),
    "road_cost": _money("Road"),
    "other_sites": Field("Sites on its road", "whole", "¤"),
    "best_margin": Field("Best margin", "whole", "¤"),
    "per_m3": Field("Per m³ cut", "decimal", "¤", adds_up=True),
    "price_per_m3": Field("Price", "decimal", "¤/m³"),
    "per_unit": Field("One more is worth about", "decimal", "¤"),
    "per_percent": Field("1% more is worth about", "whole", "¤"),
}


@dataclass(frozen=True)
class Listing:
    frame: pd.DataFrame
    fields: list[Field]
    total: str
    """What the sum of its rows is called. Blank if there is none."""

    @classmethod
    def of(cls, currency: str, frame: pd.DataFrame, columns: str, total: str = "Total") -> "Listing":
        fields = [_FIELDS[name] for name in columns.split()]
        priced = [field._replace(unit=field.unit.replace("¤", currency or "money")) for field in fields]
        return cls(frame[columns.split()], priced, total)


def overviews(study: Study) -> dict[str, Listing]:
    """The tables of both the page and the workbook."""
    scarcities = study.scarcities.rename(columns={"value": "per_unit"})
    losses = "site method mandatory volume_m3 revenue cutting_cost haul_cost road_cost other_sites best_margin"
    orders = "order customer assortment priority start end price_per_m3 ordered_m3 delivered_m3 short_m3 filled sales"
    return {
        "priorities": Listing.of(
            study.currency, study.priorities, "level ordered_m3 delivered_m3 short_m3 filled sales"
        ),
        "accounts": Listing.of(study.currency, study.accounts, "group account amount per_m3 of_costs", total="Profit"),
        "sites": Listing.of(
            study.currency, study.sites, "site cut method lease area_ha volume_m3 start end margin cause why"
        ),
        "orders": Listing.of(study.currency, study.orders, f"{orders} cause why"),
        "allowable_cut": Listing.of(study.currency, study.allowable_cut, "limit max_volume_m3 cut_m3 left_m3 used"),
        "machines": Listing.of(study.currency, study.machines, "machine volume_m3 hours available_hours used cost"),
        "shadow_prices": Listing.of(study.currency, scarcities, "limit name start end unit per_unit per_percent"),
        "cannot_pay": Listing.of(study.currency, study.reasons.outlook.loss_table(), losses),
    } | (_of_calendar(study.calendar) if study.calendar else {})


def _of_calendar(calendar: Calendar) -> dict[str, Listing]:
    fleet = "machine jobs volume_m3 work_hours available_hours utilisation relocation_hours relocation_km possible_m3"
    jobs = calendar.jobs.rename(columns={"start": "starts", "end": "ends"})
    left = calendar.unscheduled.rename(columns={"volume_m3": "standing_m3"})
    return {
        "utilisation": Listing.of("", calendar.by_machine, fleet, total="Fleet"),
        "calendar": Listing.of(
            "", jobs, "machine site starts ends volume_m3 on_time_m3 work_hours travel_start travel_km travel_hours"
        ),
        "unscheduled": Listing.of("", left, "site planned_m3 standing_m3 reason"),
        "orders_as_scheduled": Listing.of(
            "", calendar.by_order, "order customer assortment priority ordered_m3 planned_m3 delivered_m3"
        ),
    }


def details(study: Study) -> dict[str, Listing]:
    """The tables by period, which only the workbook has."""
    review = study.review
    customers = study.case["orders"].set_index("order")["customer"]
    flows = review["flows"].assign(customer=review["flows"]["order"].map(customers))
    tables = {
        "harvest": (study.plan.harvest, "site volume_m3"),
        "flows": (flows, "assortment length_m site storage order customer volume_m3 haul_km haul_cost"),
        "machine_work": (review["machine_work"], "machine method volume_m3 hours cost"),
        "stock": (review["stock"].rename(columns={"volume_m3": "stock_m3"}), "storage assortment stock_m3"),
        "surplus": (review["surplus"], "site assortment volume_m3 value"),
    }
    return {
        name: Listing.of(study.currency, study.dated(t), f"period start end {rest}")
        for name, (t, rest) in tables.items()
    }
