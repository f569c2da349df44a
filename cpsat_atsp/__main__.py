from cpsat_atsp.cli import run

run()
