"""The landing problem: schedules against brute force, bounds, and the reasons for having none."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from odesta.rules.arrival_times import schedules
from odesta.rules.arrival_times.landings import Landings
from odesta.rules.arrival_times.schedules import ScheduleSearch, clashing, has_schedule, late_enough_s
from odesta.rules.arrival_times.sequencing import sequence


def made_up(seed, count, span_s, early_s=3, late_s=6, queues=3):
    """Return a problem with random gaps. A gap often exceeds the two by way of a third flight."""
    rng = np.random.default_rng(seed)
    queue = rng.integers(queues, size=count)
    kind = 2 * queue + rng.integers(2, size=count)
    gaps_s = rng.choice([1, 1, 2, 3, 7], (2 * queues, 2 * queues))
    return Landings(
        np.arange(count), queue, kind, np.sort(rng.integers(span_s, size=count)), gaps_s, early_s, late_s
    )


def legal(landings, shifts_s):
    """Return which rows of shifts are schedules."""
    times, kind, found = landings.wanted_s + shifts_s, landings.kind, True
    for a, b in itertools.combinations(range(len(landings)), 2):
        swapped = times[..., a] - times[..., b] >= landings.gaps_s[kind[b], kind[a]]
        in_order = times[..., b] - times[..., a] >= landings.gaps_s[kind[a], kind[b]]
        found &= in_order | (swapped & (landings.queue[a] != landings.queue[b]))
    return found & ((shifts_s >= -landings.early_s) & (shifts_s <= landings.late_s)).all(axis=-1)


def least_by_brute_force(landings):
    every = np.indices([landings.early_s + landings.late_s + 1] * len(landings)).reshape(len(landings), -1).T
    every = every - landings.early_s
    return np.abs(every[legal(landings, every)]).sum(axis=1).astype(float).min(initial=np.inf)


def searched(landings, rounds=4):
    (search := ScheduleSearch([landings])).run(rounds)
    return search


@settings(max_examples=120)
@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 30), st.integers(0, 3), st.integers(0, 5))
def test_the_schedule_equals_brute_force(seed, count, span_s, early_s, late_s):
    landings = made_up(seed, count, span_s, early_s, late_s)
    search, least_s = searched(landings), least_by_brute_force(landings)
    assert (search.total_s, search.bound_s, has_schedule(landings)) == (least_s, least_s, least_s < np.inf)
    assert least_s == np.inf or legal(landings, np.array(list(search.shifts_s().values())))


@pytest.mark.parametrize("seed", range(6))
def test_with_too_little_room_a_schedule_is_legal_and_the_bound_holds(seed, monkeypatch):
    landings = made_up(seed, 40, 110, late_s=25)
    best = searched(landings)
    assert best.bound_s == best.total_s < np.inf
    assert not sequence(landings, 12, True, lambda: None).exact
    monkeypatch.setattr(schedules, "WIDTHS", (12,))
    narrow = searched(landings)
    assert 0 < narrow.bound_s <= best.total_s <= narrow.total_s
    assert legal(landings, np.array(list(narrow.shifts_s().values())))


def test_a_search_that_is_cut_short_keeps_its_best_schedule(monkeypatch):
    landings = made_up(0, 40, 110, late_s=25)
    monkeypatch.setattr(schedules, "WIDTHS", (12, 4096))

    def check():
        if search.shifts_s():
            raise KeyboardInterrupt

    search = ScheduleSearch([landings], check)
    with pytest.raises(KeyboardInterrupt):
        search.run()
    assert search.bound_s < search.total_s < np.inf


@given(st.integers(0, 10**6))
def test_a_clash_has_no_flight_to_spare_and_the_late_s_that_is_named_is_the_least(seed):
    landings = made_up(seed, 14, 14, early_s=1, late_s=2)
    if not has_schedule(landings):
        clash = clashing(landings)
        assert not has_schedule(landings.only(clash))
        assert all(has_schedule(landings.only(clash[clash != each])) for each in clash)
        late_s = late_enough_s(landings)
        assert [has_schedule(replace(landings, late_s=late_s - less)) for less in (0, 1)] == [True, False]
