from caplang.interface.cli import run

run()
