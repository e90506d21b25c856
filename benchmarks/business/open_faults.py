"""The kinds of fault that the detectors are designed for."""

from benchmarks.business.category_faults import broken_dependency, unmet_pair, unseen_category
from benchmarks.business.date_faults import odd_interval, odd_time
from benchmarks.business.number_faults import broken_relation, times_100, wrong_for_group
from benchmarks.business.planting import Kind
from benchmarks.business.record_faults import entered_again, missing_value, repeated_value

OPEN_KINDS: tuple[Kind, ...] = (
    wrong_for_group,
    unmet_pair,
    broken_dependency,
    unseen_category,
    odd_time,
    odd_interval,
    broken_relation,
    entered_again,
    repeated_value,
    missing_value,
    times_100,
)
