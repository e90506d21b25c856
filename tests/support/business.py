"""Made-up tables of two trades, and the faults that an auditor would want found in them."""

import numpy as np
import pandas as pd


def _office_hours(rng, count, start):
    days = pd.bdate_range(start, periods=120)[rng.integers(120, size=count)]
    seconds = rng.normal(13, 2.2, count).clip(8, 17.9) * 3600
    return np.sort(days + pd.to_timedelta(seconds.round(), "s"))


def orders(count=1500, seed=0, start="2025-01-06", first_id=70_001):
    """A wholesaler's order lines. Any seed has the same products and customers."""
    fixed, rng = np.random.default_rng(99), np.random.default_rng(seed)
    prices, regions = np.exp(fixed.uniform(1, 6, 30)), fixed.integers(4, size=40)
    product, customer = rng.integers(30, size=count), rng.zipf(1.3, count) % 40
    region, ordered = regions[customer], _office_hours(rng, count, start)
    express = rng.random(count) < 0.3
    frame = pd.DataFrame(
        {
            "order_id": first_id + np.arange(count),
            "reference": [f"R-{each:09d}" for each in rng.integers(10**9, size=count)],
            "customer": [f"Customer {each}" for each in customer],
            "region": np.array(["North", "South", "East", "West"])[region],
            "carrier": np.array(["Road", "Rail", "Ship", "Air"])[(region + express) % 4],
            "product": [f"Part {each}" for each in product],
            "ordered_at": ordered,
            "shipped_on": (ordered + pd.to_timedelta(rng.integers(1, 6, count), "D")).normalize(),
            "quantity": rng.integers(1, 20, count),
            "price": (prices[product] * rng.lognormal(0, 0.08, count)).round(2),
            "freight": rng.gamma(6, 3, count).round(2),
        }
    )
    return frame.assign(total=(frame["quantity"] * frame["price"] + frame["freight"]).round(2))


def plant(frame, rows):
    """Plant one fault of each kind, in `rows` in turn. Return the table, and each one's column."""
    frame, planted, rows = frame.copy(), {}, iter(rows)

    def change(kind, column, value, **others):
        row = next(rows)
        old = frame.loc[row].copy()
        for name, new in {**others, column: value}.items():
            frame.loc[row, name] = new(old) if callable(new) else new
        planted[kind] = row, column

    def other_price(old):
        return round(old.price * 3 if old.price < 100 else old.price / 3, 2)

    def other_total(old):
        return round(old.quantity * other_price(old) + old.freight, 2)

    def sunday_night(old):
        return old.ordered_at.normalize() - pd.Timedelta(days=old.ordered_at.weekday(), hours=21)

    turned = {"North": "East", "East": "North", "South": "West", "West": "South"}
    turned |= {"Road": "Ship", "Ship": "Road", "Rail": "Air", "Air": "Rail"}
    change("price for product", "price", other_price, total=other_total)
    change("sum", "total", lambda old: round(old.total + 9, 2))
    change("rare pair", "carrier", lambda old: turned[old.carrier])
    change("dependency", "region", lambda old: turned[old.region])
    change("unseen", "carrier", "Drone")
    change("missing", "customer", None)
    change(
        "night",
        "ordered_at",
        sunday_night,
        shipped_on=lambda old: old.ordered_at.normalize() + pd.Timedelta(days=1),
    )
    change("interval", "shipped_on", lambda old: old.shipped_on + pd.Timedelta(days=40))
    change("order", "shipped_on", lambda old: old.ordered_at.normalize() - pd.Timedelta(days=2))
    change("reused ID", "reference", frame.loc[3, "reference"])
    copied = frame.loc[5].drop(["order_id", "reference", "ordered_at", "shipped_on"])
    change("duplicate", "total", copied["total"], **copied.drop("total"))
    return frame, planted


def payroll(count=1200, seed=0):
    """Pay by grade and site, with a tax rate for each site, and an account for each employee."""
    fixed, rng = np.random.default_rng(7), np.random.default_rng(seed)
    grades, sites, own = (
        fixed.integers(6, size=100),
        fixed.integers(3, size=100),
        fixed.normal(0, 0.03, 100),
    )
    who = np.arange(count) % 100
    hours = rng.normal(160, 8, count).round(1)
    gross = (hours * 15 * 1.35 ** grades[who] * np.exp(own[who])).round(2)
    tax = (gross * np.array([0.2, 0.27, 0.35])[sites[who]]).round(2)
    return pd.DataFrame(
        {
            "employee_id": 4000 + 7 * who,
            "grade": grades[who] + 1,
            "site": np.array(["Leeds", "Lyon", "Turin"])[sites[who]],
            "account": [f"AC{each * 7919 % 10_007:05d}" for each in who],
            "paid_on": pd.date_range("2025-01-01", periods=-(-count // 100), freq="ME").repeat(100)[
                :count
            ],
            "hours": hours,
            "gross": gross,
            "tax": tax,
            "net": (gross - tax).round(2),
        }
    )
