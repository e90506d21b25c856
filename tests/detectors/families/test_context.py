"""What each detector of context takes for odd, and what it leaves alone."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import business
from tests.support.context import fit
from uoms.detectors.families.context import duplicates, training
from uoms.detectors.families.context.tails import fit_tail, surprise
from uoms.detectors.families.context.variables import hash_columns
from uoms.detectors.preprocessing.cells import hash_texts

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ORDERS, PAYROLL = business.orders(), business.payroll()


def fares(count=1200):
    rng = np.random.default_rng(0)
    vendor = rng.integers(60, size=count)
    amount = np.exp(np.linspace(3, 7, 60)[vendor] + rng.normal(0, 0.2, count)).round(2)
    return pd.DataFrame({"vendor": [f"V{each}" for each in vendor], "amount": amount})


def with_rows(frame, *rows):
    return pd.concat([frame, pd.DataFrame(list(rows))], ignore_index=True)


def test_an_amount_is_judged_by_its_vendor_and_a_new_vendor_by_the_whole_table():
    new = pd.DataFrame({"vendor": ["V0", "V59", "New", "New"], "amount": [900, 900, 900, 9e7]})
    assert fit("peer-groups", fares()).found(new) == {0, 3}


def test_a_row_does_not_hide_in_a_small_group_by_its_own_weight():
    rows = ({"vendor": "Small", "amount": amount} for amount in (30, 33, 28, 31, 1000))
    frame = with_rows(fares(), *rows)
    assert fit("peer-groups", frame).found(frame) == {len(frame) - 1}


def test_a_direction_silences_the_other_side():
    new = pd.DataFrame({"vendor": ["V0", "V59"], "amount": [900, 20]})
    assert fit("peer-groups", fares()).found(new) == {0, 1}
    assert fit("peer-groups", fares(), direction={"amount": "high"}).found(new) == {0}


def test_peers_make_groups_of_a_column_that_would_pass_for_a_measurement():
    rng = np.random.default_rng(0)
    frame = fares().assign(vendor=lambda f: rng.random(60)[f["vendor"].str[1:].astype(int)])
    new = frame.nsmallest(1, "amount").assign(amount=900)
    assert not fit("peer-groups", frame).found(new)
    assert fit("peer-groups", frame, peers=["vendor"]).found(new) == {0}


def test_a_ratio_within_a_group_is_found():
    frame = PAYROLL.copy()
    row = int(np.flatnonzero(frame["site"] == "Leeds")[0])
    frame.loc[row, "tax"] = round(frame.loc[row, "gross"] * 0.27, 2)
    frame = frame.drop(columns="net")
    assert fit("relations", frame).found(frame) == {row}


def test_a_sum_of_five_and_a_difference_hold_to_the_cent():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.gamma(2, 50, (800, 6)).round(2), columns=list("abcdef"))
    frame["total"] = (frame[list("abcde")].sum(axis=1) - frame["f"]).round(2)
    frame.loc[[7, 300], "total"] += [0.5, -90]
    assert fit("relations-exact", frame).found(frame) == {7, 300}


def test_only_a_plain_formula_is_exact():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(800, 2)), columns=["a", "b"])
    frame["c"] = 0.7 * frame["a"] + rng.normal(0, 0.1, 800)
    assert fit("relations", frame).detector.terms
    assert not fit("relations-exact", frame).detector.terms


def test_an_interval_between_dates_may_be_a_factor():
    rng = np.random.default_rng(0)
    arrived = pd.Timestamp("2025-01-01") + pd.to_timedelta(rng.integers(300, size=600), "D")
    nights, rate = rng.integers(1, 12, 600), rng.uniform(60, 300, 600).round(2)
    left = arrived + pd.to_timedelta(nights, "D")
    frame = pd.DataFrame({"arrived": arrived, "left": left, "rate": rate, "bill": rate * nights})
    frame.loc[9, "bill"] += rate[9]
    assert fit("relations", frame).found(frame) == {9}


def test_a_known_employee_with_a_new_account_breaks_a_dependency():
    fitted, new = fit("category-pairs", PAYROLL), business.payroll(100, seed=1)
    new.loc[3, "account"], new.loc[4, "account"] = "AC99999", new.loc[5, "account"]
    assert fitted.found(new) == {3, 4}


def test_a_new_category_is_no_surprise_where_new_ones_keep_coming():
    frame = ORDERS.assign(campaign=ORDERS["ordered_at"].dt.strftime("Campaign %B"))
    later = business.orders(300, 1, "2025-09-01").assign(campaign="Campaign September")
    assert len(fit("category-pairs", frame).found(later)) <= 1


def test_an_empty_cell_is_odd_only_in_the_groups_that_always_fill_it():
    frame = ORDERS.assign(freight=ORDERS["freight"].where(ORDERS["carrier"] != "Road"))
    row = int(np.flatnonzero(frame["carrier"] == "Air")[0])
    frame.loc[row, "freight"] = np.nan
    frame = frame[["carrier", "product", "freight"]]
    assert fit("category-pairs", frame).found(frame) == {row}


def test_a_sign_matters_only_where_the_group_settles_it():
    rng = np.random.default_rng(0)
    kind = rng.integers(5, size=6000)
    frame = pd.DataFrame({"kind": [f"K{each}" for each in kind], "level": rng.normal(kind)})
    assert (frame["level"][kind == 3] < 0).any()
    assert not fit("category-pairs", frame).found(frame)
    frame["level"] = rng.lognormal(size=6000) * np.where(kind == 0, -1, 1)
    frame.loc[7, "level"] *= -1
    assert fit("category-pairs", frame).found(frame) == {7}


def test_a_column_that_is_empty_now_and_then_is_not_odd_for_that():
    frame = ORDERS[["product", "price"]].assign(price=ORDERS["price"].where(ORDERS.index % 100 > 0))
    assert not fit("category-pairs", frame).found(frame)


def test_an_empty_date_is_flagged_in_the_upload_but_new_rows_may_leave_it_out():
    frame = ORDERS.assign(ordered_at=ORDERS["ordered_at"].where(ORDERS.index != 9))
    fitted = fit("category-pairs", frame[["ordered_at", "product", "price"]])
    assert fitted.found(frame) == {9}
    assert not fitted.found(business.orders(50, seed=1).assign(ordered_at=None))


def test_a_mistyped_year_is_flagged_in_the_upload_but_next_years_rows_are_not():
    frame = ORDERS.drop(columns="shipped_on")
    frame.loc[9, "ordered_at"] += pd.Timedelta(weeks=52)
    fitted = fit("date-patterns", frame)
    assert fitted.found(frame) == {9}
    later = business.orders(300, 1, "2027-01-04").drop(columns="shipped_on")
    later.loc[4, "ordered_at"] -= pd.Timedelta(weeks=520)
    assert fitted.found(later) == {4}


def test_a_few_days_say_nothing_of_the_other_weekdays():
    days = pd.to_timedelta(np.random.default_rng(0).integers(3, size=len(ORDERS)), "D")
    early = ORDERS.drop(columns="shipped_on").assign(ordered_at=pd.Timestamp("2025-01-06") + days)
    later = early.assign(ordered_at=pd.Timestamp("2025-01-10"), total=1)
    assert not fit("date-patterns", early).found(later)


def test_an_uploaded_row_entered_again_later_is_a_duplicate_but_scoring_it_again_is_not():
    fitted = fit("duplicates", ORDERS)
    again = ORDERS[:3].assign(
        order_id=[90_001, 90_002, 90_003], ordered_at=pd.Timestamp("2025-09-01")
    )
    assert fitted.found(again) == {0, 1, 2}
    assert not fitted.found(ORDERS)
    assert not fitted.found(ORDERS.assign(total=ORDERS["total"] + 1))
    assert not fitted.found(again.drop(columns=["order_id", "reference"]))


def test_serial_numbers_and_line_numbers_may_start_again_in_another_file():
    assert not fit("duplicates", ORDERS).found(business.orders(300, seed=1))
    numbered = ORDERS.drop(columns=["order_id", "reference"]).reset_index()
    assert not fit("duplicates", numbered).found(numbered[700:].assign(index=range(800)))


def test_rows_that_are_equal_by_chance_or_by_habit_are_no_duplicates():
    rent = [
        ORDERS.loc[5].to_dict() | {"order_id": 80_000 + i, "reference": f"M{i}"} for i in range(11)
    ]
    for frame in (PAYROLL, with_rows(ORDERS, *rent)):
        assert frame.duplicated(
            [c for c in frame if c not in ("paid_on", "order_id", "reference")]
        ).any()
        assert not fit("duplicates", frame).found(frame)


def test_a_large_upload_keeps_its_repeats_and_its_latest_rows(monkeypatch):
    monkeypatch.setattr(duplicates, "REMEMBERED_ROWS", 100)
    frame = with_rows(ORDERS, ORDERS.loc[5].to_dict() | {"order_id": 80_000, "reference": "X"})
    fitted, again = fit("duplicates", frame), ORDERS.loc[[7, 1499]].assign(order_id=[1, 2])
    assert fitted.found(frame) == {1500}
    assert fitted.found(again) == {1}


def test_ids_too_long_for_a_float_are_not_taken_for_repeats():
    long = 2**60 + np.random.default_rng(0).integers(10**9, size=len(ORDERS)) * 512
    long[1] = long[0] + 1
    frame = ORDERS.assign(order_id=long)
    assert not fit("duplicates", frame).found(frame)


def test_the_search_keeps_to_its_budget_and_says_so(monkeypatch):
    monkeypatch.setattr(training, "MAX_GROUPS", 2)
    fitted = fit("category-pairs", ORDERS)
    assert "searched 2 of the 5 columns of groups" in fitted.fitting.notes
    assert len({term.group for term in fitted.detector.terms if hasattr(term, "group")}) <= 2


@pytest.mark.parametrize("degrees", [3, 8, 1000])
def test_a_surprise_is_about_as_rare_as_it_says(degrees):
    sample = np.random.default_rng(0).standard_t(degrees, 204_000)
    sample /= np.median(np.abs(sample)) / 0.8
    found = surprise(sample[4000:], fit_tail(sample[:4000], logarithmic=False))
    assert np.exp(-5) < np.mean(found > 4) < np.exp(-3)
    assert np.mean(found > 9) < 5 * np.exp(-9)


def test_stored_models_can_rely_on_the_hashes():
    assert len(set(hash_texts(["02134", "2134", "2134.0"]))) == 1
    assert hash_texts(["", "a", "Zürich", "02134"]).tolist() == [
        0,
        4196572731946046,
        3175716513675027,
        299845805462986,
    ]
    assert hash_columns([np.array([0.1 + 0.2]), np.array([np.nan])], 1).tolist() == [
        5912202502482244193
    ]
    assert (
        hash_columns([np.array([0.3, -0.0])], 2).tolist()
        == hash_columns([np.array([0.1 + 0.2, 0.0])], 2).tolist()
    )


@given(st.lists(st.text(), min_size=1, max_size=8, unique_by=lambda text: text.strip("0.")))
def test_texts_hash_apart_and_alike_in_any_company(texts):
    hashes = hash_texts(texts)
    assert len(set(hashes)) == len(texts)
    assert hashes.tolist() == [hash_texts([text])[0] for text in texts]
