from pdecode.cli import run

run()
