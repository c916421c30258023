from dimension.cli import run

run()
