"""The command line of a peer that solves."""

import argparse
import time


def parse_limits(description):
    # The limit is for the whole command, which so far has only been importing.
    began = time.monotonic() - time.process_time()
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("model")
    parser.add_argument("data")
    parser.add_argument("--gap", type=float, required=True)
    parser.add_argument("--time-limit", type=float, required=True)
    args = parser.parse_args()
    args.deadline = began + args.time_limit
    return args
