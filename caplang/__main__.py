from caplang.cli import run

run()
