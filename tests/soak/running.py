"""Deal seeds to the families in turn, on every core, and report each false claim."""

import argparse
import itertools
import multiprocessing
import os
import random
import time
import traceback
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool

from support.families import FAMILIES

# The tests use the seeds below this.
FIRST_SEED = 1_000_000
_SECONDS_BETWEEN_REPORTS = 60


def main(arguments):
    options = _parse(arguments)
    started = reported = time.monotonic()
    deadline = started + 60 * options.minutes
    seeds = zip(itertools.cycle(options.family or FAMILIES), itertools.count(options.seed))
    tasks = itertools.takewhile(lambda _: time.monotonic() < deadline, itertools.islice(seeds, options.specs))
    counts, failures, seconds = Counter(), Counter(), Counter()
    print(f"Seeds from {options.seed}", flush=True)
    try:
        for family, seed, spent, fault in _outcomes(tasks, options.jobs):
            counts[family] += 1
            seconds[family] += spent
            if fault:
                failures[family] += 1
                replay = f'make soak ARGS="--family {family} --seed {seed} --specs 1"'
                print(f"\nFAILED {family}, seed {seed}\n{fault}Replay: {replay}\n", flush=True)
            if time.monotonic() > reported + _SECONDS_BETWEEN_REPORTS:
                reported = time.monotonic()
                print(f"{counts.total():,} specs, {failures.total():,} failed", flush=True)
    except KeyboardInterrupt:
        print("Interrupted")
    finally:
        print(f"{'family':<16}{'specs':>9}{'failed':>8}{'ms each':>9}")
        for family, count in counts.items():
            print(f"{family:<16}{count:>9,}{failures[family]:>8,}{1000 * seconds[family] / count:>9.0f}")
        minutes = (time.monotonic() - started) / 60
        print(f"{'all':<16}{counts.total():>9,}{failures.total():>8,}  in {minutes:.1f} minutes")
    return int(bool(failures) or not counts)


def _parse(arguments):
    parser = argparse.ArgumentParser(prog="make soak ARGS=", description=__doc__)
    parser.add_argument("--minutes", type=float, help="stop after this long (default: 1, without --specs)")
    parser.add_argument("--specs", type=int, help="stop after this many specs in all")
    parser.add_argument("--family", action="append", choices=FAMILIES, help="only this one; may be repeated")
    parser.add_argument("--seed", type=int, help="the first seed (default: a new one)")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes (default: all cores)")
    parser.set_defaults(seed=random.randrange(FIRST_SEED, 10**12))
    options = parser.parse_args(arguments)
    if options.minutes is None:
        options.minutes = 1 if options.specs is None else float("inf")
    return options


def _outcomes(tasks, jobs):
    if jobs == 1:
        yield from itertools.starmap(_try, tasks)
        return
    tasks = iter(tasks)
    while suspects := (yield from _until_a_crash(tasks, jobs)):
        # A solver that crashes takes every task in flight with it, so each is tried again alone.
        for family, seed in suspects:
            if (yield from _until_a_crash(iter([(family, seed)]), 1)):
                yield family, seed, 0.0, "The process crashed.\n"


def _until_a_crash(tasks, jobs):
    """Yields outcomes, and returns the tasks that were lost."""
    running, lost = {}, []
    # Unlike a Pool's, these workers may start processes, as a whole solve does.
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
        while True:
            for task in itertools.islice(tasks, 0 if lost else 2 * jobs - len(running)):
                try:
                    running[pool.submit(_try, *task)] = task
                except BrokenProcessPool:
                    lost.append(task)
            if not running:
                return lost
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                task = running.pop(future)
                if future.exception():
                    lost.append(task)
                else:
                    yield future.result()


def _try(family, seed):
    started, fault = time.perf_counter(), ""
    try:
        FAMILIES[family](seed)
    except Exception:
        fault = traceback.format_exc(limit=-2)
    return family, seed, time.perf_counter() - started, fault
