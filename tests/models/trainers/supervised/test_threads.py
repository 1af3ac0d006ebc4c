import threading

import pytest

import foreshape
from foreshape.trainers.supervised.threads import offered, side_by_side, using_cores
from foreshape_cli.demo.signals import pump

PATIENCE = 60


@pytest.mark.parametrize("jobs", [1, 2, 5])
def test_tasks_within_tasks_each_run_once_and_come_in_order(jobs):
    ran = []

    def row(a):
        return list(side_by_side(lambda b: ran.append((a, b)) or (a, b), range(7)))

    with using_cores(jobs):
        table = list(side_by_side(row, range(9)))
    assert table == [[(a, b) for b in range(7)] for a in range(9)]
    assert sorted(ran) == [cell for own in table for cell in own]


def test_tasks_run_at_the_same_time_on_as_many_threads_as_jobs():
    meeting = threading.Barrier(3, timeout=PATIENCE)

    def meet(_):
        meeting.wait()
        return threading.get_ident()

    with using_cores(3):
        assert len(set(side_by_side(meet, range(3)))) == 3
    with using_cores(1):
        assert set(side_by_side(lambda _: threading.get_ident(), range(9))) == {threading.get_ident()}


def test_a_thread_that_waits_for_a_task_helps_with_it():
    begun, meeting = threading.Event(), threading.Barrier(2, timeout=PATIENCE)

    def needs_two():
        begun.set()
        return sorted(side_by_side(lambda _: meeting.wait(), range(2)))

    with using_cores(2):
        result = offered(needs_two)
        assert begun.wait(PATIENCE)
        assert result() == [0, 1]


def test_an_interrupt_while_helping_frees_the_thread_that_was_helped():
    begun, taken, before = threading.Event(), threading.Event(), set(threading.enumerate())

    def interrupt():
        taken.set()
        raise KeyboardInterrupt

    def helped():
        begun.set()
        result = offered(interrupt)
        assert taken.wait(PATIENCE)
        result()

    def interrupted():
        with using_cores(2):
            result = offered(helped)
            assert begun.wait(PATIENCE)
            result()

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert set(threading.enumerate()) <= before


def test_a_failure_on_a_spare_core_reaches_the_caller():
    begun = threading.Event()

    def fail():
        begun.set()
        raise ValueError("refused")

    with using_cores(2):
        result = offered(fail)
        assert begun.wait(PATIENCE)
        with pytest.raises(ValueError, match="refused"):
            result()


def test_an_interrupt_ends_the_work_on_spare_cores():
    begun, before = threading.Event(), set(threading.enumerate())

    def endless():
        begun.set()
        while True:
            offered(int)()

    def interrupted():
        with using_cores(2):
            offered(endless)
            assert begun.wait(PATIENCE)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize("automaton", ["rigid", "elastic"])
def test_the_model_is_the_same_on_any_number_of_cores_and_progress_stays_with_the_caller(automaton):
    values, labels = pump(1800, 1)
    heard = []

    def learned(jobs):
        def progress(_, share):
            heard.append((jobs, share, threading.get_ident()))

        return foreshape.learn(values, labels, automaton=automaton, jobs=jobs, progress=progress)

    one, several = learned(1), learned(3)
    assert one.training.figures["held_out"]
    assert one.to_json() == several.to_json()
    assert heard == sorted(heard)
    assert {thread for *_, thread in heard} == {threading.get_ident()}


def test_no_cores_are_refused():
    with pytest.raises(foreshape.InputError, match="jobs should be greater"):
        foreshape.learn(*pump(1800, 1), jobs=0)
